"""The measures that Tilewright is judged by."""

import cv2
import numpy as np

from tilewright.pipeline.imaging.pixels import BOTH, Array, Wrap, channels, luminance, white

SEAM_LIMIT = 1.3


def eighth(pixels: Array) -> Array:
    size = (max(1, pixels.shape[1] // 8), max(1, pixels.shape[0] // 8))
    return channels(cv2.resize(pixels, size, interpolation=cv2.INTER_AREA))


def line_steps(pixels: Array, axis: int) -> Array:
    """The mean step, in 0..1, from each column (axis 1) or row (axis 0) to the next. The last is the wrap edge."""
    height, width, depth = pixels.shape
    if axis == 0:
        rows = pixels.reshape(height, -1)
        sums = np.array([cv2.norm(rows[y], rows[(y + 1) % height], cv2.NORM_L1) for y in range(height)])
    else:
        sums = np.zeros(width)
        for top in range(0, height, 128):
            part = pixels[top : top + 128]
            steps = cv2.absdiff(part, np.roll(part, -1, 1)).reshape(len(part), -1)
            sums += cv2.reduce(steps, 0, cv2.REDUCE_SUM, dtype=cv2.CV_32F).reshape(width, depth).sum(1)
    return np.asarray(sums / (pixels.shape[1 - axis] * depth * white(pixels.dtype)))


def step_ratio(steps: Array) -> float:
    """The wrap edge's step over the 95th percentile of those inside. Steps under half an 8-bit level don't count."""
    if len(steps) < 2:
        return 0.0
    return float(steps[-1] / max(np.percentile(steps[:-1], 95), 0.5 / 255))


def seam_ratio(pixels: Array, wrap: Wrap = BOTH) -> float:
    """The worst `step_ratio` of the wrapping axes, at full and 1/8 size. A texture that tiles scores about 1."""
    axes = [axis for axis, wraps in ((1, wrap.x), (0, wrap.y)) if wraps]
    sizes = (pixels, eighth(pixels))
    return max((step_ratio(line_steps(image, axis)) for image in sizes for axis in axes), default=0.0)


def structure(source: Array, result: Array) -> float:
    """The correlation of luminance at 1/8 size: 1 if every shape survived. A flat image has none, and scores 0."""
    a, b = (luminance(eighth(image)).ravel().astype(np.float64) for image in (source, result))
    a, b = a - a.mean(), b - b.mean()
    return float(a @ b / max(np.sqrt((a @ a) * (b @ b)), 1e-12))
