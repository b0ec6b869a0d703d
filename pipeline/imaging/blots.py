"""Blots: the burnt-out white, black or pure-colour patches that an undertrained network leaves."""

from typing import NamedTuple

import cv2
import numpy as np

from tilewright.pipeline.imaging.alpha import filled
from tilewright.pipeline.imaging.metrics import shrunk
from tilewright.pipeline.imaging.pixels import Array, Wrap, luminance

_SHRINK = 4
_CLIPPED_WITHIN = 6.0
# Past this share of the image, burnt-out areas are the style's paper or ink.
_MOST_SHARE = 0.25


class Blots(NamedTuple):
    number: int
    mask: Array  # at quarter size


def find_blots(source: Array, painted: Array, alpha: Array | None = None) -> Blots:
    """Patches of 8 pixels or more where every channel is clipped, and the source is not light or dark to match."""
    small = shrunk(painted, _SHRINK)
    clipped = cv2.inRange(cv2.min(small, 255 - small), np.zeros(3), np.full(3, _CLIPPED_WITHIN))
    if alpha is not None:
        clipped[shrunk(alpha, _SHRINK)[..., 0] == 0] = 0
    cores = cv2.erode(clipped, np.ones((2, 2), np.uint8), borderValue=(0,))
    if not cores.any() or np.count_nonzero(clipped) > _MOST_SHARE * clipped.size:
        return Blots(0, np.zeros_like(clipped))
    before, after = luminance(shrunk(source, _SHRINK)), luminance(small)
    reason = (before - before.mean()) / (before.std() + 0.01) * np.sign(after - after.mean())
    _, labels = cv2.connectedComponents(clipped)
    mean_reason = np.bincount(labels.ravel(), reason.ravel()) / np.maximum(1, np.bincount(labels.ravel()))
    found = [label for label in np.unique(labels[cores > 0]) if mean_reason[label] < 0.5]
    return Blots(len(found), np.isin(labels, found).astype(np.uint8))


def fill_blots(painted: Array, blots: Blots, wrap: Wrap) -> Array:
    """Replace each blot, and the halo around it, with the colour of its surroundings."""
    wider = cv2.dilate(blots.mask, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5)))
    keep = cv2.resize(255 - 255 * wider, painted.shape[1::-1], interpolation=cv2.INTER_LINEAR)
    return filled(painted, (keep > 127).view(np.uint8), wrap)
