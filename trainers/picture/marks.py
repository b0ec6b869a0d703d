"""A picture's marks: how large they are, and what they look like without its composition. Colours are CIELAB."""

from itertools import pairwise

import cv2
import numpy as np

from tilewright.pipeline.imaging.pixels import Array
from tilewright.trainers.data.planes import blur

_HUE_COUNTS = np.array([1, 0.6, 0.6], np.float32)
_SIGMAS = 2 ** np.arange(-0.5, 4.1, 0.5)
_LARGEST_MARK = 42
_LEAST_STRENGTH = 5.0


def _size(differences: Array) -> Array:
    return np.asarray(np.sqrt(cv2.transform(np.square(differences * _HUE_COUNTS), np.ones((1, 3)))))


def mark_size(lab: Array) -> float:
    """In pixels, from one mark to the next: where the picture has more contrast than any photograph would."""
    blurs = [blur(lab, sigma, wrap=False) for sigma in _SIGMAS]
    bands = np.array([_size(fine - coarse).mean() for fine, coarse in pairwise(blurs)]) + 1e-6
    sigmas = np.sqrt(_SIGMAS[1:] * _SIGMAS[:-1])
    # Contrast grows with size in most pictures, by about this power.
    weights = (bands / bands.max() / sigmas**0.3) ** 4
    return float(6 * np.exp(np.average(np.log(sigmas), weights=weights)))


def is_grainy(lab: Array) -> bool:
    """Whether single pixels differ far more than small marks do: film grain, an irregular canvas, oversharpening."""
    pixel, small, larger = (blur(lab, sigma, wrap=False) for sigma in (0.71, 1, 1.41))
    return bool(_size(lab - pixel).mean() > 2.5 * _size(small - larger).mean() + 0.1)


def is_uniform(lab: Array) -> bool:
    """Whether it has no composition, as a photograph of one material hasn't."""
    return bool(cv2.resize(lab, (12, 12), interpolation=cv2.INTER_AREA)[..., 0].std() < 6)


def mark_strength(lab: Array) -> Array:
    """(H, W): the local contrast of what is no larger than a mark."""
    fine = blur(lab, 0.8, wrap=False) - blur(lab, 5, wrap=False)
    return np.sqrt(blur(_size(fine) ** 2, 10, wrap=False) + 1e-4)


def _composition(lab: Array) -> Array:
    """A median, since a blur would grey the paper around a drawing's lines and ring every large shape."""
    offset = np.array([0, 128, 128], np.float32)
    small = cv2.resize(lab + offset, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA).round().clip(0, 255)
    median = blur(cv2.medianBlur(small.astype(np.uint8), _LARGEST_MARK // 2).astype(np.float32), 3, wrap=False)
    return np.asarray(cv2.resize(median, lab.shape[1::-1]) - offset)


def evened(lab: Array, strength: Array, usable: Array) -> Array:
    """The marks, equally bold everywhere, over a trace of the composition's light and shade, and less of its hues."""
    broad, soft = _composition(lab), blur(lab, 0.8, wrap=False)
    wanted = max(float(np.percentile(strength[usable], 65)), _LEAST_STRENGTH)
    gain = ((wanted / strength) ** 0.7).clip(0.6, 2.2)[..., None]
    mean = broad[usable].mean(0)
    # The finest detail is as often grain as paint, so it is never raised.
    detail = (soft - broad) * gain + (lab - soft) * np.minimum(gain, 1 / gain)
    return np.asarray(mean + (broad - mean) * np.array([0.35, 0.1, 0.1]) + detail, np.float32)
