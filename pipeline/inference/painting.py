"""Running a style network over a whole texture."""

import cv2
import numpy as np

from tilewright.pipeline.imaging.pixels import BOTH, Array, Wrap, quantize
from tilewright.pipeline.imaging.resample import resize
from tilewright.pipeline.inference.conditioning import NOISE_STRIDE, Levels, noise_field
from tilewright.pipeline.inference.pieces import Piece
from tilewright.pipeline.inference.runner import Runner
from tilewright.pipeline.inference.style import Style


def _working_length(length: int, brush: float, multiple: int, wraps: bool) -> int:
    """The network's strides must divide a repeating axis, or its two ends would be painted out of step."""
    step = multiple if wraps else 1
    return max(1, round(length / brush / step)) * step


def _paint_compact(rgb: Array, levels: Levels, style: Style, wrap: Wrap, seed: int, runner: Runner) -> Array:
    height, width = rgb.shape[:2]
    reach, multiple = style.metadata.reach, style.metadata.multiple
    noise = noise_field(height + -height % multiple, width + -width % multiple, seed)
    result = np.empty_like(rgb)

    def work(piece: Piece) -> None:
        image = levels.normalize(piece.with_margin(rgb, reach, wrap))
        grain = piece.with_margin(noise, reach // NOISE_STRIDE, BOTH, NOISE_STRIDE).transpose(2, 0, 1)
        inputs = {"image": image[None], "noise": np.ascontiguousarray(grain[None])}
        planes = runner.run(style, {name: inputs[name] for name in style.inputs})[0][0]
        piece.store(result, cv2.merge(list(quantize(planes, np.uint8))))

    runner.for_each_piece(height, width, multiple, work)
    return result


def paint(rgb: Array, alpha: Array | None, style: Style, wrap: Wrap, brush: float, seed: int, runner: Runner) -> Array:
    """8-bit RGB in the style, at the same size and aligned pixel for pixel. `alpha` only weights the statistics."""
    height, width = rgb.shape[:2]
    multiple = style.metadata.multiple
    size = _working_length(width, brush, multiple, wrap.x), _working_length(height, brush, multiple, wrap.y)
    painted = _paint_compact(resize(rgb, *size, wrap), Levels.of(rgb, alpha), style, wrap, seed, runner)
    return resize(painted, width, height, wrap)
