"""Deciding whether a texture tiles, and where to cut it if it doesn't. `seam_cutting` carries the cuts out."""

from dataclasses import replace

import cv2
import numpy as np

from tilewright.pipeline.imaging.metrics import SEAM_LIMIT, eighth, line_steps, step_ratio
from tilewright.pipeline.imaging.pixels import Array, Wrap, has_alpha, luminance, to_float
from tilewright.pipeline.imaging.resample import blur, fit_within, resize
from tilewright.pipeline.imaging.seam_cutting import Cut, apply_cut, lighting_gain, transposed

_SHORTEST_SIDE = 16
_INVISIBLE_STEP = 1 / 255
_SEARCH_SIZE = 1024
_OVERLAPS = (0.04, 0.36)
# What a wider overlap must gain in correlation, per share of the image that it uses up.
_OVERLAP_PRICE = 0.6


def _is_drawn_edge(lines: Array, steps: Array) -> bool:
    """Whether the same step also occurs inside, as when a checkerboard's squares end on the border."""
    edge = abs(to_float(lines[0]) - to_float(lines[-1]))
    for index in np.argsort(abs(steps[:-1] - steps[-1]), kind="stable")[:16]:
        inside = abs(to_float(lines[index + 1]) - to_float(lines[index]))
        if abs(inside - edge).mean() < 0.2 * edge.mean():
            return True
    return False


def _are_unrelated(lines: Array) -> bool:
    """Whether the two border lines differ more than lines that are a few pixels apart on either side."""
    first, fourth, fourth_last, last = (to_float(lines[index]) for index in (0, 3, -4, -1))
    return bool(2 * abs(first - last).mean() > 1.05 * (abs(first - fourth).mean() + abs(last - fourth_last).mean()))


def _has_seam(pixels: Array, small: Array, axis: int, suspect: bool) -> bool:
    """A `suspect` image gets no benefit of the doubt."""
    lines = pixels.swapaxes(0, axis)
    if len(lines) < _SHORTEST_SIDE:
        return False
    if has_alpha(pixels) and not (lines[0, :, -1].any() and lines[-1, :, -1].any()):
        return False  # A cut-out: nothing reaches across this border.
    steps = line_steps(pixels, axis)
    # How far each step stands out from the two beside it. A smooth tile can be steepest at its border, but not this.
    jumps = steps / np.maximum(np.maximum(np.roll(steps, 1), np.roll(steps, -1)), 0.1 / 255)
    over_limit = max(step_ratio(steps), step_ratio(line_steps(small, axis))) > SEAM_LIMIT
    sharpest = jumps[-1] > max(1.15, jumps[:-1].max())
    if suspect:
        broken = over_limit or sharpest or (jumps[-1] > 1.05 and _are_unrelated(lines))
    else:
        # Mortar lines raise the seam ratio's yardstick, so it passes some seams that anyone would see.
        broken = (sharpest and _are_unrelated(lines)) or (over_limit and jumps[-1] > 1.08)
    return bool(broken and steps[-1] >= _INVISIBLE_STEP and not _is_drawn_edge(lines, steps))


def seams(pixels: Array, wrap: Wrap) -> Wrap:
    """Which of the `wrap` axes have a seam."""
    if not any(wrap):
        return wrap
    small = eighth(pixels)

    def look(suspect: bool) -> Wrap:
        return Wrap(wrap.x and _has_seam(pixels, small, 1, suspect), wrap.y and _has_seam(pixels, small, 0, suspect))

    # One clear seam shows that this is a photo or a crop, whose other axis is unlikely to tile.
    clear = look(suspect=False)
    return look(suspect=True) if clear.x != clear.y else clear


def _lighting(pixels: Array) -> tuple[float, float]:
    """The slope and bow of log brightness from left to right: a lamp to one side, and a lens's vignette."""
    light = np.log(luminance(pixels[:: max(1, len(pixels) // 256)]) + 0.02)
    fits = np.polyfit(np.linspace(-1, 1, light.shape[1]), np.percentile(light, (20, 90), axis=0).T, 2)
    # Light moves shadows and highlights alike. A trend in only one of them is the material's own, and stays.
    bow, slope = (float(min(pair, key=abs)) if pair[0] * pair[1] > 0 else 0.0 for pair in fits[:2])
    return slope, bow


def _best_overlap(image: Array) -> int:
    """The number of columns by which the two ends overlap where their pattern agrees best."""
    height, width = image.shape[:2]
    flat = Wrap(False, False)
    pattern = blur(image, max(0.6, width / 700), flat) - blur(image, width / 16, flat)
    columns = resize(pattern, width, min(height, 384), flat).swapaxes(0, 1).reshape(width, -1).astype(np.float64)
    least, most = (max(3, round(share * width)) for share in _OVERLAPS)
    start, end = columns[:most], columns[-most:]
    products = end @ start.T
    energy = np.cumsum((start**2).sum(1)) + np.cumsum((end**2).sum(1)[::-1])
    # Ends with little in them agree by default: count them against the image's usual energy.
    usual = (columns**2).sum(1).mean() + 1e-12
    overlaps = np.arange(least, most + 1)
    agreement = [2 * np.trace(products, n - most) / (energy[n - 1] + 0.2 * n * usual) for n in overlaps]
    return int(overlaps[np.argmax(agreement - _OVERLAP_PRICE * overlaps / width)])


def _cheapest_path(cost: Array, through: int | None = None) -> Array:
    """One column per row, moving at most one column a row. It starts and ends at `through`, if given."""
    height, width = cost.shape
    total = np.full((height, width + 2), np.inf)
    total[0, 1:-1] = cost[0] if through is None else np.where(np.arange(width) == through, 0, np.inf)
    for y in range(1, height):
        above = total[y - 1]
        total[y, 1:-1] = cost[y] + np.minimum(np.minimum(above[:-2], above[2:]), above[1:-1])
    path = np.empty(height, np.intp)
    path[-1] = np.argmin(total[-1, 1:-1]) if through is None else through
    for y in range(height - 2, -1, -1):
        path[y] = path[y + 1] - 1 + np.argmin(total[y, path[y + 1] : path[y + 1] + 3])
    return path


def _plan_cut(pixels: Array, vertical: bool, rows_wrap: bool, color: bool) -> Cut:
    """A cut that joins the right end of `pixels` to the left."""
    lighting = _lighting(pixels) if color else (0.0, 0.0)
    image = to_float(pixels).copy()
    if color:
        image[..., :3] *= lighting_gain(lighting, np.linspace(-1, 1, image.shape[1]))
    overlap = _best_overlap(image)
    wrap = Wrap(False, rows_wrap)
    difference = image[:, -overlap:] - image[:, :overlap]
    difference -= blur(difference, overlap / 5, wrap)
    cost = blur(np.square(difference).sum(2, keepdims=True), 1.0, wrap)[..., 0].astype(np.float64)
    # Keep off the ends of the overlap, where the low frequencies have no room to blend.
    cost += (cost.mean() + 1e-9) * 2 * np.linspace(-1, 1, overlap) ** 6
    inner = cost[:, 1:-1]
    path = _cheapest_path(inner)
    if rows_wrap:
        path = _cheapest_path(inner, int(path[-1]))
    return Cut(vertical, overlap / image.shape[1], (path + 1.5) / overlap, lighting, rows_wrap)


def _quiet_start(tile: Array, axis: int) -> float:
    """Where the tile should begin so that its border doesn't fall on a mortar line, as a share of its size.

    A 64th is a whole number of pixels in every power-of-two map of the material.
    """
    scores = np.zeros(64)
    for image in (tile, eighth(tile)):
        steps = line_steps(image, axis)
        # Each candidate answers for its neighbours too, which it may become at another resolution.
        near = np.round(np.arange(64) * len(steps) / 64).astype(int)[:, None] + (-2, -1, 0)
        scores = np.maximum(scores, steps.take(near, mode="wrap").max(1) / (np.percentile(steps, 95) + 1e-9))
    return int(np.argmin(scores)) / 64


def plan_cuts(pixels: Array, wrap: Wrap, *, color: bool) -> tuple[Cut, ...]:
    """The cuts that make `pixels` tile along the `wrap` axes: none if it already does."""
    broken = seams(pixels, wrap)
    if not any(broken):
        return ()
    size = fit_within(pixels.shape[1], pixels.shape[0], _SEARCH_SIZE)
    width, height = (max(new, min(old, 64)) for new, old in zip(size, pixels.shape[1::-1], strict=True))
    image = pixels if (height, width) == pixels.shape[:2] else _shrunk(pixels, width, height)
    cuts = []
    for vertical, rows_wrap in ((False, wrap.y and not broken.y), (True, wrap.x)):
        if broken[vertical]:
            cuts.append(_plan_cut(transposed(image) if vertical else image, vertical, rows_wrap, color))
            image = apply_cut(image, cuts[-1], color=color)
    starts = (_quiet_start(image, 0) if broken.y else 0.0, _quiet_start(image, 1) if broken.x else 0.0)
    return (*cuts[:-1], replace(cuts[-1], start=starts))


def _shrunk(pixels: Array, width: int, height: int) -> Array:
    return cv2.resize(pixels, (width, height), interpolation=cv2.INTER_AREA).reshape(height, width, -1)
