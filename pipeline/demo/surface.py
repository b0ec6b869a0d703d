"""What the drawn materials are made of."""

from dataclasses import dataclass

import numpy as np

from tilewright.pipeline.imaging.pixels import Array, quantize


@dataclass(frozen=True)
class Surface:
    """A drawn material: 8-bit RGB or RGBA colour, its relief in pixels, and perhaps its roughness in 0..1."""

    color: Array
    height: Array
    roughness: Array | None = None

    def normal_map(self) -> Array:
        """8-bit, OpenGL convention (green up)."""
        normals = _normals(self.height)
        return quantize(normals * 0.5 + 0.5, np.uint8)

    def roughness_map(self) -> Array:
        """8-bit, one channel. A material that states none is matt."""
        roughness = np.full(self.height.shape, 0.9) if self.roughness is None else self.roughness
        return quantize(roughness[..., None], np.uint8)


def _normals(height: Array) -> Array:
    right = (np.roll(height, -1, 1) - np.roll(height, 1, 1)) / 2
    down = (np.roll(height, -1, 0) - np.roll(height, 1, 0)) / 2
    normals = np.dstack([-right, down, np.ones_like(height)]).astype(np.float32)
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    return normals


def lit(albedo: Array, height: Array) -> Surface:
    """Bake in a little light from the top left, as a photographed material has."""
    light = _normals(height) @ np.array([-0.35, 0.45, 0.82], np.float32)
    return Surface(quantize(albedo * (0.45 + 0.67 * light[..., None]), np.uint8), height)


def smoothstep(values: Array, low: float, high: float) -> Array:
    t = np.clip((values - low) / (high - low), 0, 1)
    return np.asarray(t * t * (3 - 2 * t))


def lerp(a: Array | tuple[float, ...], b: Array | tuple[float, ...], t: Array) -> Array:
    return np.asarray(np.asarray(a) * (1 - t[..., None]) + np.asarray(b) * t[..., None], np.float32)
