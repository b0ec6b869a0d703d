"""Image quilting (Efros and Freeman 2001), on a torus so that it tiles too. The baseline for `synthesis.py`."""

import cv2
import numpy as np

from tilewright.pipeline.imaging.pixels import Array

STEP, OVERLAP = 32, 10
TOLERANCE = 1.1


def _before_cut(cost: Array) -> Array:
    """True on the left of the cheapest path from top to bottom."""
    total = np.pad(cost, ((0, 0), (1, 1)), constant_values=np.inf)
    for y in range(1, len(total)):
        total[y, 1:-1] += np.minimum(np.minimum(total[y - 1, :-2], total[y - 1, 2:]), total[y - 1, 1:-1])
    path = [int(total[-1].argmin())]
    for row in total[-2::-1]:
        path.append(path[-1] - 1 + int(row[path[-1] - 1 : path[-1] + 2].argmin()))
    return np.arange(1, cost.shape[1] + 1) < np.array(path[::-1])[:, None]


def quilt(example: Array, size: int, seed: int) -> Array:
    """`size` must be a multiple of `STEP`."""
    rng, side = np.random.default_rng(seed), STEP + OVERLAP
    source = example.astype(np.float32)
    canvas, filled = np.zeros((size, size, 3), np.float32), np.zeros((size, size), bool)
    for top in range(0, size, STEP):
        for left in range(0, size, STEP):
            place = np.ix_(np.arange(top, top + side) % size, np.arange(left, left + side) % size)
            old, known = canvas[place], filled[place]
            errors = cv2.matchTemplate(source, old, cv2.TM_SQDIFF, mask=known.astype(np.uint8)).clip(0)
            y, x = rng.choice(np.argwhere(errors <= errors.min() * TOLERANCE + 1))
            block = source[y : y + side, x : x + side]
            cost, keep = np.square(block - old).sum(2), np.zeros_like(known)
            for turns in range(4):
                if np.rot90(known, turns)[:, :OVERLAP].all():
                    np.rot90(keep, turns)[:, :OVERLAP] |= _before_cut(np.rot90(cost, turns)[:, :OVERLAP])
            canvas[place], filled[place] = np.where(keep[..., None], old, block), True
    return canvas.astype(np.uint8)
