"""Measures a whole picture for the judging of kinds. `benchmarks/kinds.py` shows what a changed threshold does."""

import cv2
import numpy as np

from tilewright.pipeline.errors import TextureError
from tilewright.pipeline.imaging.alpha_meaning import meaning_of_alpha
from tilewright.pipeline.imaging.decoding import handover
from tilewright.pipeline.imaging.decoding.decoders import NoDecoderError, decode
from tilewright.pipeline.imaging.metrics import percentile
from tilewright.pipeline.imaging.pixels import Array, channels, has_alpha, quantize, to_float
from tilewright.pipeline.kinds.appearance import Appearance, Border, Layout, Pattern
from tilewright.pipeline.settings import Role

_THUMBNAIL = 256
# How much the local contrast varies over the picture, as a standard deviation of its logarithm.
_EVEN, _PATCHY = 0.135, 0.19
# How many times steeper the sharpest edges are than the quiet areas. Islands have hard outlines and plain insides.
_HARD_EDGED = 9
# How much lightness and hue vary between large cells, as standard deviations of their logarithms.
_UNIFORM_LIGHT, _UNIFORM_HUE = 0.06, 0.04
_FEW_COLORS = 64
_LARGEST_SWATCH = 64  # a side. A larger flat colour has room for strokes, and is a plain surface.
_TINY = 32  # a side
_LEVELS = 2  # of 255: a smaller difference is rounding


def _resized(pixels: Array, width: int, height: int) -> Array:
    return channels(cv2.resize(pixels, (width, height), interpolation=cv2.INTER_AREA))


def _over_channels(combine: np.ufunc, rgb: Array) -> Array:
    """Combines each pixel's three channels. NumPy is slow to reduce along so short an axis."""
    return np.asarray(combine(combine(rgb[..., 0], rgb[..., 1]), rgb[..., 2]))


def _border(lines: Array) -> Border:
    """Judges the place where the last of those lines meets the first."""
    if len(lines) < 4:
        return "blank"
    step = abs(lines[0] - lines[-1]).mean()
    beside = (abs(lines[0] - lines[1]).mean() + abs(lines[-1] - lines[-2]).mean()) / 2
    if step + 0.5 > 1.7 * (beside + 0.5):
        return "breaks"
    return "meets" if abs(lines[0] - percentile(lines[0].T, 50)).mean() > _LEVELS else "blank"


def _without_bands(cells: Array) -> Array:
    """Takes out whatever runs the whole way across or down, as a trim's bands and a lamp's falloff do."""
    return np.asarray(cells - cells.mean(0, keepdims=True) - cells.mean(1, keepdims=True) + cells.mean((0, 1)))


def _layout(rgb: Array) -> Layout:
    small = _resized(rgb, *(min(128, side) for side in rgb.shape[1::-1])).astype(np.int16)
    if min(small.shape[:2]) < 16:
        return "even"
    steps = np.maximum(abs(small[1:, 1:] - small[:-1, 1:]), abs(small[1:, 1:] - small[1:, :-1]))
    steps = _over_channels(np.maximum, steps)
    contrast = np.log(cv2.blur(steps.astype(np.float64), (3, 3)) + 1.5)
    variation = round(float(_without_bands(_resized(contrast, 8, 8)).std()), 3)
    quiet, sharpest = percentile(steps.ravel(), 25, 97)
    hard_edged = sharpest + 1 >= _HARD_EDGED * (quiet + 1)
    if hard_edged and variation >= _PATCHY:
        return "patchy"
    return "even" if variation < _EVEN else "mixed"


def _is_uniform(rgb: Array) -> bool:
    values = rgb.astype(np.float32) + 10
    light = np.log(_over_channels(np.add, values) / 3)[..., None]
    hues = _resized(np.log(values) - light, 6, 6)
    return bool(_resized(light, 4, 4).std() < _UNIFORM_LIGHT and hues.std((0, 1)).max() < _UNIFORM_HUE)


def _is_regular(rgb: Array) -> bool:
    light = _without_bands(_resized(rgb, 64, 64).mean(2))
    energy = np.square(light).sum() + 1e-6
    mirrored = max((light * np.flip(light, axis)).sum() for axis in (0, 1)) / energy
    shifted = np.fft.irfft2(np.square(abs(np.fft.rfft2(light)))) / energy
    distance = np.minimum(np.arange(64), 64 - np.arange(64))
    return bool(mirrored > 0.7 or shifted[np.maximum(distance[:, None], distance) >= 10].max() > 0.6)


def _rim(plane: Array) -> Array:
    return np.concatenate([plane[0], plane[-1], plane[:, 0], plane[:, -1]])


def _is_cut_out(alpha: Array) -> bool:
    """A grate or a fence has holes too, but reaches the borders all round."""
    return bool((_rim(alpha) < 32).mean() > 0.7 and 0.1 < (alpha < 32).mean() < 1 and alpha.max() > 100)


def _is_pixel_art(pixels: Array) -> bool:
    """It has few colours and no soft outline, and either its detail is single pixels or it was enlarged in blocks."""
    part = pixels[:512, :512]
    visible = part[..., 3] > 0 if part.shape[2] == 4 else np.ones(part.shape[:2], bool)
    if not visible.any() or (part.shape[2] == 4 and (part[..., 3][visible] < 255).mean() > 0.1):
        return False
    codes = np.where(visible, part[..., :3].astype(np.int32) @ np.array([1 << 16, 1 << 8, 1], np.int32), -1)
    if not 3 <= len(np.unique(codes[visible])) <= min(_FEW_COLORS, visible.sum() // 8):
        return False
    changes = codes[:, 1:] != codes[:, :-1]
    if changes.sum() > 0.2 * visible.sum():
        # A faint grain has few colours too.
        return bool(np.ptp(part[..., :3][visible], axis=0).max() > 64)
    columns = np.flatnonzero(changes.any(0))
    return bool(len(columns) > 6 and 1 < np.gcd.reduce(np.diff(columns)) <= 16)


def _is_lookup_table(rgb: Array, width: int, height: int) -> bool:
    """A colour cube is stored as a row of square slices, in each of which green runs from top to bottom."""
    if width != height**2 or height < 8:
        return False
    green = np.diff(rgb[..., 1].mean(1))
    return bool(abs(green.sum()) > max(100, 0.95 * abs(green).sum()))


def _is_palette(rgb: Array) -> bool:
    """A palette is a grid of cells, each one colour or a plain gradient, of which many differ."""
    if min(rgb.shape[:2]) < 8:
        return False
    bends = [_over_channels(np.maximum, abs(np.diff(rgb, 2, axis=axis))) > 2 * _LEVELS for axis in (0, 1)]
    rows, columns = bends[0].mean(1) > 0.12, bends[1].mean(0) > 0.12
    if max(rows.mean(), columns.mean()) > 0.55 or not (rows.any() or columns.any()):
        return False
    stray = max(bends[0][~rows].mean(), bends[1][:, ~columns].mean())
    grain = abs(np.diff(rgb, axis=1)[:, 1:][:, ~columns]).max(2) > 0
    hues = np.unique((rgb[::4, ::4, :2] - rgb[::4, ::4, 1:]).reshape(-1, 2) // 32, axis=0)
    return bool(stray < 0.004 and grain.mean() < 0.5 and len(hues) >= 6)


def _is_glow(rgb: Array, alpha: Array | None) -> bool:
    """It is one shape with no colour of its own, on black or on nothing: a light, a shadow or a mask."""
    shown = rgb if alpha is None else rgb[alpha > 32]
    if not shown.size or (_over_channels(np.maximum, shown) - _over_channels(np.minimum, shown)).mean() > _LEVELS:
        return False
    if alpha is not None and _is_cut_out(alpha):
        return bool(shown.std() < 12)
    light = rgb[..., 1]
    return bool((_rim(light) < 8).mean() > 0.9 and light.max() > 200 and np.median(abs(np.diff(light, 2))) <= 1)


def _is_puff(alpha: Array) -> bool:
    """It fades away all round, as smoke, fire and spray do. A leaf or a figure has an outline."""
    shown = alpha[alpha > 8]
    if not _is_cut_out(alpha) or (shown > 0.9 * shown.max()).mean() > 0.4:
        return False
    steps = np.maximum(abs(np.diff(alpha, axis=0))[:, 1:], abs(np.diff(alpha, axis=1))[1:])
    outline = (alpha[1:, 1:] > 8) & (np.minimum(alpha[:-1, 1:], alpha[1:, :-1]) <= 8)
    return bool(outline.any() and np.median(steps[outline]) < 12)


def _pattern(small: Array, width: int, height: int) -> Pattern:
    rgb, alpha = small[..., :3], small[..., 3] if small.shape[2] == 4 else None
    spans = [np.ptp(small, axis=axis).max() for axis in (0, 1)]
    if max(spans) <= _LEVELS:
        return "flat" if max(width, height) <= _LARGEST_SWATCH else ""
    if _is_lookup_table(rgb, width, height):
        return "lut"
    for axis in (0, 1):
        line = small.take(0, axis)
        smooth = len(line) < 3 or (abs(np.diff(line, 2, axis=0)).max(1) > 2 * _LEVELS).mean() < 0.1
        # A toon shader's ramp has hard steps, as stripes do, but is tiny or a thin strip.
        is_strip = (
            small.shape[axis] <= 4 or max(width, height) <= _TINY or 8 * (height, width)[axis] <= max(width, height)
        )
        if spans[axis] <= _LEVELS and (smooth or is_strip):
            return "ramp"
    if alpha is not None and _is_puff(alpha):
        return "puff"
    return "palette" if _is_palette(rgb) else "glow" if _is_glow(rgb, alpha) else ""


def measure(pixels: Array) -> Appearance:
    """Measures pixels as they are stored."""
    height, width = pixels.shape[:2]
    high_range = pixels.dtype.kind == "f" and bool((pixels[::4, ::4, :3] > 1.5).any())
    transparent = bool(has_alpha(pixels)) and meaning_of_alpha(pixels).use == "transparency"
    if pixels.dtype != np.uint8:
        stride = max(1, min(height, width) // 1024)
        part = pixels[::stride, ::stride]
        is_float = part.dtype.kind == "f"
        pixels = quantize(np.sqrt(np.nan_to_num(part, posinf=1).clip(0, 1)), np.uint8) if is_float else part >> 8
        pixels = pixels.astype(np.uint8)
    order = ([0, 1, 2] if pixels.shape[2] > 2 else [0, 0, 0]) + [-1] * transparent
    small = _resized(pixels, min(width, _THUMBNAIL), min(height, _THUMBNAIL))[..., order]
    rgb = np.ascontiguousarray(small[..., :3])
    signed = small.astype(np.int16)
    return Appearance(
        width,
        height,
        _layout(rgb),
        _border(signed[..., :3].swapaxes(0, 1)),
        _border(signed[..., :3]),
        regular=_is_regular(rgb),
        cut_out=transparent and _is_cut_out(small[..., 3]),
        pixel_art=(transparent or max(width, height) <= 64) and _is_pixel_art(pixels[:512, :512, order]),
        pattern=_pattern(signed, width, height),
        high_range=high_range,
        uniform=_is_uniform(rgb),
    )


def _cut_out(color: Array, opacity: Array, channel: int) -> Array:
    """Returns the colour with that channel of an opacity map as its alpha."""
    if channel == 3 and not has_alpha(opacity):
        return color
    index = -1 if channel == 3 else channel if opacity.shape[2] > 2 else 0
    alpha = to_float(_resized(np.ascontiguousarray(opacity[..., index]), *color.shape[1::-1]))
    alpha = alpha if color.dtype.kind == "f" else quantize(alpha, color.dtype.type)
    return np.dstack([color[..., : 3 if color.shape[2] > 2 else 1], alpha])


def appearance_of(data: bytes, role: Role, opacity: tuple[bytes, int] | None = None) -> Appearance | None:
    """Measures an image file, with a channel of another as its `opacity`.

    Returns None if either cannot be read, which its build will report.
    """
    try:
        stored = decode(data, role)
        pixels = stored.pixels
        found = measure(_cut_out(pixels, decode(opacity[0], "opacity").pixels, opacity[1]) if opacity else pixels)
        handover.leave(data, role, stored)
        return found
    except NoDecoderError:
        raise
    except TextureError:
        return None
