"""Running a style network over a whole texture."""

import functools

import numpy as np

from tilewright.pipeline.imaging.metrics import SEAM_LIMIT, seam_ratio
from tilewright.pipeline.imaging.noise import perlin_noise
from tilewright.pipeline.imaging.pixels import BOTH, Array, Wrap, window
from tilewright.pipeline.imaging.resample import resize
from tilewright.pipeline.inference.conditioning import NOISE_STRIDE, Levels, as_planes, from_planes, noise_field
from tilewright.pipeline.inference.foreign import paint_foreign
from tilewright.pipeline.inference.pieces import Piece
from tilewright.pipeline.inference.runner import Runner
from tilewright.pipeline.inference.style import Style

_GRID_SHIFTS = (1, 3, 6)
# A zone's textures share a seed and a few sizes.
_kept_noise_field = functools.lru_cache(maxsize=4)(noise_field)
_KEPT_NOISE_PIXELS = 2048**2


def _working_length(length: int, brush: float, multiple: int, wraps: bool) -> int:
    """The network's strides must divide a repeating axis, or its two ends would be painted out of step."""
    step = multiple if wraps else 1
    return max(1, round(length / brush / step)) * step


def _paint_compact(rgb: Array, levels: Levels, style: Style, wrap: Wrap, seed: int, runner: Runner) -> Array:
    height, width = rgb.shape[:2]
    reach, multiple = style.metadata.reach, style.metadata.multiple
    field = _kept_noise_field if height * width <= _KEPT_NOISE_PIXELS else noise_field
    noise = field(height + -height % multiple, width + -width % multiple, seed)
    result = np.empty_like(rgb)

    def work(piece: Piece) -> None:
        image = levels.normalize(piece.with_margin(rgb, reach, wrap))
        grain = piece.with_margin(noise, reach // NOISE_STRIDE, BOTH, NOISE_STRIDE).transpose(2, 0, 1)
        inputs = {"image": image[None], "noise": np.ascontiguousarray(grain[None])}
        planes = runner.run(style, {name: inputs[name] for name in style.inputs})[0][0]
        piece.store(result, from_planes(planes))

    runner.for_each_piece(height, width, multiple, work)
    return result


def _paint_off_border(rgb: Array, levels: Levels, style: Style, wrap: Wrap, seed: int, runner: Runner) -> Array:
    """The result always tiles, but an outline that falls just on the border would pass for a seam: paint it anew."""
    best = _paint_compact(rgb, levels, style, wrap, seed, runner)
    lowest = seam_ratio(best, wrap)
    if lowest <= SEAM_LIMIT or seam_ratio(rgb, wrap) > SEAM_LIMIT:
        return best
    for pixels in _GRID_SHIFTS:
        down, across = pixels * wrap.y, pixels * wrap.x
        painted = _paint_compact(np.roll(rgb, (down, across), (0, 1)), levels, style, wrap, seed, runner)
        painted = np.roll(painted, (-down, -across), (0, 1))
        if (ratio := seam_ratio(painted, wrap)) < lowest:
            best, lowest = painted, ratio
        if lowest <= SEAM_LIMIT:
            break
    return best


def _paint_classic(rgb: Array, style: Style, wrap: Wrap, seed: int, runner: Runner) -> Array:
    """Instance norm would give each piece a look of its own, so all get the statistics of one sample of the image."""
    height, width = rgb.shape[:2]
    reach, multiple = style.metadata.reach, style.metadata.multiple
    noise = perlin_noise(height, width, seed)[..., None].astype(np.float16)
    moments = np.ones((*runner.session(style).get_inputs()[2].shape[:2], 1, 1), np.float32)

    def run(pixels: Array, grain: Array, shared: bool) -> list[Array]:
        inputs = {"image": as_planes(pixels), "noise": as_planes(grain), "moments": moments}
        return runner.run(style, inputs | {"shared": np.full((1, 1, 1, 1), shared, np.float32)})

    moments = run(_sampler(rgb, wrap), _sampler(noise, BOTH), shared=False)[1]
    result = np.empty_like(rgb)

    def work(piece: Piece) -> None:
        planes = run(piece.with_margin(rgb, reach, wrap), piece.with_margin(noise, reach, BOTH), shared=True)[0][0]
        piece.store(result, from_planes(planes))

    runner.for_each_piece(height, width, multiple, work)
    return result


def _sampler(pixels: Array, wrap: Wrap) -> Array:
    """Sixteen crops from all over the image, at their true scale, as one 512² picture."""
    tops, lefts = ([length * index // 4 for index in range(4)] for length in pixels.shape[:2])
    return np.vstack([np.hstack([window(pixels, top, left, 128, 128, wrap) for left in lefts]) for top in tops])


def paint(rgb: Array, alpha: Array | None, style: Style, wrap: Wrap, brush: float, seed: int, runner: Runner) -> Array:
    """8-bit RGB in the style, at the same size and aligned pixel for pixel. `alpha` only weights the statistics."""
    height, width = rgb.shape[:2]
    multiple = style.metadata.multiple
    size = _working_length(width, brush, multiple, wrap.x), _working_length(height, brush, multiple, wrap.y)
    scaled = resize(rgb, *size, wrap)
    if style.metadata.arch == "foreign":
        painted = paint_foreign(scaled, style, wrap, runner)
    elif style.metadata.arch == "classic":
        painted = _paint_classic(scaled, style, wrap, seed, runner)
    else:
        painted = _paint_off_border(scaled, Levels.of(rgb, alpha), style, wrap, seed, runner)
    return resize(painted, width, height, wrap)
