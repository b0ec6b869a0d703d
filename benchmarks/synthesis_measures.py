"""Measures of a synthesized texture. None uses VGG, which the methods are optimized against."""

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tilewright.pipeline.imaging.pixels import Array

PATCH, DIRECTIONS = 7, 256


def _bands(rgb: Array) -> list[Array]:
    """A Laplacian pyramid of three levels."""
    image, bands = rgb.astype(np.float32), []
    for _ in range(3):
        small = cv2.pyrDown(image)
        bands.append(image - cv2.pyrUp(small, dstsize=image.shape[1::-1]))
        image = small
    return bands


def patch_distance(example: Array, result: Array) -> float:
    """The sliced Wasserstein distance between the two images' 7×7 patches, as a share of the example's contrast."""
    directions = np.random.default_rng(0).standard_normal((3 * PATCH**2, DIRECTIONS), np.float32)
    directions /= np.linalg.norm(directions, axis=0)

    def quantiles(band: Array) -> Array:
        patches = sliding_window_view(band, (PATCH, PATCH), (0, 1)).reshape(-1, len(directions))
        return np.sort(directions.T @ patches.T)[:, ((np.arange(200) + 0.5) * len(patches) / 200).astype(int)]

    pairs = zip(_bands(example), _bands(result), strict=True)
    return float(np.mean([np.abs(quantiles(a) - quantiles(b)).mean() / a.std() for a, b in pairs]))


def difference_rate(a: Array, b: Array) -> float:
    """Σ|A − B| / ΣA."""
    return float(np.abs(a.astype(np.int64) - b).sum() / a.sum(dtype=np.int64))
