"""Tangent-space normal maps."""

import numpy as np

from tilewright.pipeline.imaging.pixels import Array, quantize, strips, to_float, white


def renormalize(pixels: Array) -> None:
    """Restore unit length after filtering, in place."""
    if not pixels[..., 2].any():  # A two-channel map, as in BC5: the engine derives Z.
        return
    for rows in strips(pixels):
        vectors = to_float(pixels[rows, :, :3]) * 2 - 1
        length = np.sqrt(np.einsum("yxc,yxc->yx", vectors, vectors))[..., None]
        pixels[rows, :, :3] = quantize(vectors / np.maximum(length, 1e-6) * 0.5 + 0.5, pixels.dtype)


def flip_green(pixels: Array) -> None:
    """Turn OpenGL (Y up) into DirectX (Y down) or back, in place and without loss."""
    np.subtract(pixels.dtype.type(white(pixels.dtype)), pixels[..., 1], out=pixels[..., 1])


def looks_like_normals(pixels: Array) -> bool:
    """Whether nearly all pixels are unit vectors that point out of the surface, and straight out on average."""
    if pixels.shape[2] < 3:
        return False
    step = max(1, max(pixels.shape[:2]) // 64)
    vectors = to_float(pixels[::step, ::step, :3]).reshape(-1, 3) * 2 - 1
    unit = (abs(np.linalg.norm(vectors, axis=1) - 1) < 0.12) & (vectors[:, 2] > 0)
    return bool(unit.mean() > 0.9 and abs(vectors[:, :2].mean(0)).max() < 0.12)
