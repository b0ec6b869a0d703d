"""The shapes that an artist would draw of a texture: its regions and real edges, without its grain."""

import cv2
import numpy as np

from tilewright.pipeline.imaging.pixels import LUMA, Array
from tilewright.pipeline.patterns.fields import displaced, length, slope
from tilewright.trainers.compact.practice import Sample
from tilewright.trainers.data.planes import blur, guided, ramp

_SHORTEST_EDGE = 44


def _long_runs(strength: Array) -> Array:
    """1 on the edges that are strong somewhere and run far, as in Canny's hysteresis."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats((strength > 0.15).view("u1"))
    strong = np.bincount(labels.ravel(), (strength > 0.2).ravel()) > 0.3 * boxes[:, cv2.CC_STAT_AREA]
    kept = strong & (boxes[:, 2:4].max(1) >= _SHORTEST_EDGE)
    kept[0] = False
    return np.asarray(kept[labels], np.float32)


def _without_grain(light: Array) -> Array:
    """Smoothed along edges that are long and strong, and blurred everywhere else."""
    right, down = slope(blur(light, 1.2))
    cos, sin, energy = (blur(part, 5) for part in (right**2 - down**2, 2 * right * down, right**2 + down**2))
    angle = np.arctan2(sin, cos) / 2
    x, y = -np.sin(angle), np.cos(angle)
    along = blur(light, 0.7)
    for reach in (1.5, 3, 4.5):
        along = (along + displaced(along, reach * x, reach * y) + displaced(along, -reach * x, -reach * y)) / 3
    is_edge = ramp(blur(_long_runs(length(cos, sin) / np.sqrt(energy + 1e-4)), 2.5), 0.05, 0.4)
    return guided(light, is_edge * along + (1 - is_edge) * blur(light, 7), 5, 0.3)


def form_of(sample: Sample) -> Array:
    """(H, W) lightness in the network's units, where about 1 is a texture's usual contrast."""
    light = np.asarray((sample.fed * LUMA[:, None, None]).sum(0), np.float32)
    return _without_grain(light) if sample.clean is None else guided(light, sample.clean, 8, 0.008)


def enlarged_noise(sample: Sample) -> list[Array]:
    """The network's four noise channels at full size. Marks made from them are marks that it can learn to place."""
    padded = np.pad(sample.noise, ((2, 2), (2, 2), (0, 0)), "wrap")
    return list(cv2.split(cv2.resize(padded, None, fx=4, fy=4, interpolation=cv2.INTER_CUBIC)[8:-8, 8:-8]))


def inside(field: Array, softness: float = 0.8) -> Array:
    """Where `field` is positive, with an edge that is `softness` pixels wide however gently the field rises."""
    return ramp(field / (length(*slope(field)) + 0.01), -softness, softness)


def creases(form: Array, width: float) -> Array:
    """A difference of Gaussians: positive in grooves and on the dark side of edges."""
    return np.asarray(blur(form, 2.2 * width) - blur(form, width))
