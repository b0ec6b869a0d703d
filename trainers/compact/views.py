"""Crops of the style's pictures, turned every way, which is all that training sees of them."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from tilewright.pipeline.imaging.pixels import Array

_SIDE = 288
_COUNT = 32
_TURNS = 16
# VGG wraps around, so its features near a crop's border describe nothing in the picture.
_MARGIN = 20


def views(pictures: Sequence[tuple[Array, Array]], upright: bool) -> Iterator[tuple[Array, Array]]:
    """From (pixels, mask of the parts to learn from), crops with such masks at quarter size."""
    rng = np.random.default_rng(0)
    spots = [np.argwhere(usable[::4, ::4]) * 4 for _, usable in pictures]
    inner = np.pad(np.ones((_SIDE - 2 * _MARGIN,) * 2, np.uint8), _MARGIN)
    for index in range(max(_COUNT, len(pictures))):
        which = index % len(pictures)
        (pixels, usable), (y, x) = pictures[which], rng.choice(spots[which]).tolist()
        turn = cv2.getRotationMatrix2D((x, y), 0 if upright else 360 * (7 * index % _TURNS) / _TURNS, 1)
        turn[:, 2] += (_SIDE // 2 - x, _SIDE // 2 - y)
        view = cv2.warpAffine(pixels, turn, (_SIDE, _SIDE), flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT)
        mask = cv2.warpAffine(usable.astype(np.uint8), turn, (_SIDE, _SIDE), flags=cv2.INTER_NEAREST) * inner
        yield view, mask[2::4, 2::4].astype(bool)
