"""A subject is a practice texture, with what an artist would see in it: its real edges and the run of its grain."""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from tilewright.pipeline.imaging.pixels import BOTH, LUMA, Array, luminance, window
from tilewright.pipeline.imaging.resample import resize
from tilewright.pipeline.inference.conditioning import noise_field
from tilewright.pipeline.patterns.fields import displaced, length, slope
from tilewright.trainers.compact.practice import Sample, feed_of, material_feed
from tilewright.trainers.data.content import Content
from tilewright.trainers.data.layouts import draw_layout
from tilewright.trainers.data.planes import blur, guided, ramp
from tilewright.trainers.techniques.weathering import weathered

_SHORTEST_EDGE = 44
_SCANNED_SHARE = 0.65  # of drawings, which are weathered with a photograph if it has no edges of its own
_PHOTO_SHARE = 0.03  # Few, since a photograph's real edges can only be guessed.
_PLAIN_SHARE = 0.26


class Flow(NamedTuple):
    """A flow is the direction in which a plane changes least, as a unit vector, and how much less: from 0 to 1."""

    x: Array
    y: Array
    strength: Array
    energy: Array

    @classmethod
    def of(cls, plane: Array, sigma: float) -> "Flow":
        right, down = slope(plane)
        cos, sin, energy = (blur(part, sigma) for part in (right**2 - down**2, 2 * right * down, right**2 + down**2))
        angle = np.arctan2(sin, cos) / 2
        return cls(-np.sin(angle), np.cos(angle), length(cos, sin) / (energy + 1e-6), energy)

    def smear(self, plane: Array, *reaches: float) -> Array:
        for reach in reaches:
            x, y = reach * self.x, reach * self.y
            plane = (plane + displaced(plane, x, y) + displaced(plane, -x, -y)) / 3
        return plane


class Subject(NamedTuple):
    """A subject is a practice texture, taken apart into the planes of (H, W) that a technique draws from.

    Lightness is in the network's units, where about 1 is a texture's usual contrast.
    """

    sample: Sample
    form: Array  # lightness without grain, pits and stains
    rest: Array  # what `form` leaves out
    grain: Flow
    fibrous: Array  # 1 on wood, and 0 on stone
    noise: list[Array]  # the network's own, at full size: it can learn to place marks that are made from these


def _long_runs(strength: Array) -> Array:
    """Returns 1 on the edges that are strong somewhere and run far, as in Canny's hysteresis."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats((strength > 0.15).view("u1"))
    strong = np.bincount(labels.ravel(), (strength > 0.2).ravel()) > 0.3 * boxes[:, cv2.CC_STAT_AREA]
    kept = strong & (boxes[:, 2:4].max(1) >= _SHORTEST_EDGE)
    kept[0] = False
    return np.asarray(kept[labels], np.float32)


def _has_joints(light: Array) -> bool:
    """Says whether the darkest or the palest parts join up into a net, which those of grain never do."""
    ridges = blur(light, 0.7) - blur(light, 3)
    for side in (ridges, -ridges):
        boxes = cv2.connectedComponentsWithStats((side > np.percentile(side, 76)).view("u1"))[2]
        if (boxes[1:, 2:4].min(1) > _SHORTEST_EDGE).any():
            return True
    return False


def _guessed_form(light: Array) -> Array:
    """Smooths along edges that are long and strong, and blurs everywhere else."""
    flow = Flow.of(blur(light, 1.2), 5)
    is_edge = ramp(blur(_long_runs(flow.strength * np.sqrt(flow.energy)), 2.5), 0.05, 0.4)
    along = flow.smear(blur(light, 0.7), 1.5, 3, 4.5)
    return guided(light, is_edge * along + (1 - is_edge) * blur(light, 7), 5, 0.3)


def _known_form(light: Array, clean: Array) -> tuple[Array, Array]:
    """Returns the drawing's edges at full strength wherever they can still be made out, and as they were fed."""
    ideal = material_feed(clean)[0]
    seen = guided(light, ideal, 10, 0.15)
    shown, drawn = (blur((plane - blur(plane, 4)) ** 2, 14) for plane in (seen, ideal))
    edges = ideal - blur(ideal, 10)
    return blur(light, 10) + 0.75 * edges * ramp(np.sqrt(shown / (drawn + 1e-3)), 0.08, 0.26), seen


def _enlarged(noise: Array) -> list[Array]:
    padded = np.pad(noise, ((2, 2), (2, 2), (0, 0)), "wrap")
    return list(cv2.split(cv2.resize(padded, None, fx=4, fy=4, interpolation=cv2.INTER_CUBIC)[8:-8, 8:-8]))


class Subjects:
    """This draws subjects at random. `pick` returns one of the user's images."""

    def __init__(self, pick: Callable[[np.random.Generator], Array] | None, crop: int) -> None:
        self._pick, self._photos, self._crop = pick, Content(pick, crop), crop

    def _scanned_grain(self, rng: np.random.Generator) -> Array | None:
        """Returns the lightness of one of the user's images, unless it has long edges, which would have to be drawn."""
        if self._pick is None or rng.random() > _SCANNED_SHARE:
            return None
        side, image = self._crop // int(rng.choice([1, 1, 2])), self._pick(rng)
        top, left = (int(rng.integers(max(0, length - side) + 1)) for length in image.shape[:2])
        light = luminance(resize(window(image, top, left, side, side, BOTH), self._crop, self._crop, BOTH))
        light = light - blur(light, 8)
        light = light / (light.std() + 0.002)
        flow = Flow.of(blur(light, 1.2), 5)
        has_edges = _long_runs(flow.strength * np.sqrt(flow.energy)).any() or _has_joints(light)
        return None if has_edges else np.asarray(light, np.float32)

    def _source(self, rng: np.random.Generator) -> tuple[Array, Array | None, Array | None]:
        kind, size = rng.random(), self._crop
        if kind < _PHOTO_SHARE:
            return self._photos.crop(rng)[0], None, None
        if kind < _PHOTO_SHARE + _PLAIN_SHARE:
            clean = np.full((size, size, 3), rng.uniform(0.1, 0.9), np.float32)
        else:
            clean = np.ascontiguousarray(np.rot90(draw_layout(size, rng), int(rng.integers(4))))
        if rng.random() < 0.1:
            return clean, clean, np.zeros((size, size), np.float32)
        source, grain = weathered(clean, self._scanned_grain(rng), rng)
        return source, clean, grain

    def draw(self, rng: np.random.Generator) -> Subject:
        source, clean, grain = self._source(rng)
        fed = feed_of(np.asarray(source.clip(0, 1), np.float32), rng)
        light = np.asarray((fed * LUMA[:, None, None]).sum(0), np.float32)
        form, seen = (_guessed_form(light),) * 2 if clean is None else _known_form(light, clean)
        noise = noise_field(self._crop, self._crop, int(rng.integers(2**31)))
        grain = blur(light - seen if grain is None else np.asarray(grain, np.float32), 0.6)
        # Over less than the whole crop, stone too has patches that run one way by chance.
        right, down = slope(grain)
        one_way = np.hypot(np.mean(right**2 - down**2), np.mean(2 * right * down)) / np.mean(right**2 + down**2 + 1e-6)
        fibrous = ramp(np.full_like(light, one_way), 0.14, 0.26)
        return Subject(Sample(fed, noise), form, light - seen, Flow.of(grain, 13), fibrous, _enlarged(noise))
