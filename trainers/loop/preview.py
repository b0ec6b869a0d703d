"""The preview of a style in training: drawn textures and a flat field, above what the network makes of them."""

import functools
from collections.abc import Callable

import numpy as np

from tilewright.pipeline.demo.drawing import MATERIALS
from tilewright.pipeline.imaging.blots import find_blots
from tilewright.pipeline.imaging.pixels import Array

SIZE = 256


@functools.cache
def _sources() -> list[Array]:
    crops = [draw(384, 0).color[:SIZE, :SIZE].copy() for draw in MATERIALS.values()]
    return [*crops, np.full((SIZE, SIZE, 3), 255, np.uint8)]


def before_and_after(stylize: Callable[[Array], Array]) -> Array:
    return np.vstack([np.hstack(_sources()), np.hstack([stylize(source) for source in _sources()])])


def is_free_of_blots(preview: Array) -> bool:
    pairs = zip(_sources(), np.hsplit(preview[SIZE:], len(_sources())), strict=True)
    return not any(find_blots(source, painted).number for source, painted in pairs)
