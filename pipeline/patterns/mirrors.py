"""Mirrors. Their axes are the tile's middle lines and diagonals, the only ones that keep it a tile."""

import math

import numpy as np

from tilewright.pipeline.imaging.pixels import Array
from tilewright.pipeline.patterns.placement import Mark
from tilewright.pipeline.patterns.program import Mirror


def with_reflections(marks: list[Mark], mirror: Mirror, size: int) -> list[Mark]:
    """Each mark followed by its mirror images, so that no figure is lost when the layer is folded."""
    result = []
    for mark in marks:
        copies = [mark]
        if mirror in ("x", "xy", "kaleidoscope"):
            copies += [m._replace(x=size - m.x, angle=math.pi - m.angle, hand=-m.hand) for m in copies]
        if mirror in ("y", "xy", "kaleidoscope"):
            copies += [m._replace(y=size - m.y, angle=-m.angle, hand=-m.hand) for m in copies]
        if mirror == "kaleidoscope":
            copies += [m._replace(x=m.y, y=m.x, angle=math.pi / 2 - m.angle, hand=-m.hand) for m in copies]
        result += copies
    return result


def folded(pixels: Array, mirror: Mirror) -> Array:
    """A square whose left half (x), top half (y), top left quarter (xy) or one eighth is reflected over the rest."""
    if mirror == "none":
        return pixels
    index = np.arange(len(pixels))
    near = np.minimum(index, index[::-1])
    x, y = (index if mirror == "y" else near)[None], (index if mirror == "x" else near)[:, None]
    return np.asarray(pixels[np.minimum(x, y), np.maximum(x, y)] if mirror == "kaleidoscope" else pixels[y, x])
