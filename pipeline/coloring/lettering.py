"""Finding the lettering that is too small to survive painting, with a small network at several sizes."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from tilewright import presets
from tilewright.pipeline.coloring.coats import aligned
from tilewright.pipeline.coloring.stages import Image, Stages
from tilewright.pipeline.imaging.metrics import shrunk
from tilewright.pipeline.imaging.pixels import Array, Wrap, channels, strips, to_float, window
from tilewright.pipeline.imaging.resample import stretched, stretched_rows
from tilewright.pipeline.inference.graph.execution import Graph
from tilewright.pipeline.inference.graph.planes import Operation, Planes, image, joined
from tilewright.pipeline.inference.pieces import Piece

CELL = 8  # pixels, for each of which the network gives one answer
TALLEST = 40  # pixels; larger letters are found at a reduced size
_LIKELY, _SURE = 110, 235  # of 255
_STRIP_AREA = 1 << 21  # Thinner strips would be mostly margin at 8K.
_BEYOND = 32  # cells, for which a word is followed across a tile's border


class Layer(NamedTuple):
    """A layer is one convolution of the network."""

    inputs: int
    outputs: int
    kernel: int
    step: int = 1
    dilation: int = 1

    @property
    def reach(self) -> int:
        return (self.dilation * (self.kernel - 1) + 1 - self.step) // 2


# The first two stand side by side: one sees lightness at full size, and the other colour at half size.
LAYERS = {
    "grey": Layer(1, 16, 6, 4),
    "color": Layer(3, 16, 4, 2),
    "cell": Layer(32, 16, 2, 2),
    "wide1": Layer(16, 16, 3),
    "wide2": Layer(16, 16, 3, dilation=2),
    "wide3": Layer(16, 16, 3, dilation=3),
    "wide4": Layer(16, 16, 3),
    "head": Layer(16, 1, 1),
}


def lettering() -> dict[str, Planes]:
    """Describes the graph that gives the `chance` of lettering in each cell of `grey`, and of its `color`."""
    with np.load(presets.LETTERING_WEIGHTS) as weights:

        def apply(name: str, *inputs: Operation) -> Operation:
            layer = LAYERS[name]
            return joined(*inputs).convolved(
                weights[f"{name}.weight"], weights[f"{name}.bias"], layer.step, layer.dilation, layer.reach
            )

        features = [apply("grey", *image("grey", 1).steps), apply("color", *image("color", 3, 2).steps)]
        for name in list(LAYERS)[2:]:
            features = [apply(name, *Planes(features).apply("Relu").steps)]
    return {"chance": Planes(features).apply("Sigmoid") * 255}


def _count_of_sizes(zoom: float) -> int:
    """Returns how many sizes lie between a picture's own and about its canvas's, each half of the last."""
    return max(1, math.ceil(math.log2(zoom / 0.9)))


def score_lettering(rgb: Array, zoom: float, wrap: Wrap, stages: Stages[Image]) -> list[Image]:
    """Runs the network at the picture's own size, and at each half of that down to its canvas's."""
    scores: list[Image] = []
    while not scores or (len(scores) < _count_of_sizes(zoom) and min(rgb.shape[:2]) >= 2 * CELL):
        whole = aligned(rgb, wrap)
        rgb = shrunk(whole, 2)
        images = {"grey": stages.upload(channels(cv2.cvtColor(whole, cv2.COLOR_RGB2GRAY))), "color": stages.upload(rgb)}
        scores += stages.run_graph(Graph(lettering, (), ("chance",)), images, {})
    return scores


def _with_margin(cells: Array, margin: int, wrap: Wrap) -> Array:
    return Piece(0, 0, *cells.shape[:2]).with_margin(cells, margin, wrap)


def _vouched_for(score: Array, wrap: Wrap) -> Array:
    """Keeps the scores of the likely cells that join a sure one."""
    wide = _with_margin(score, _BEYOND, wrap)[..., 0]
    _, words = cv2.connectedComponents(cv2.dilate((wide >= _LIKELY).view(np.uint8), np.ones((2, 2), np.uint8)))
    is_sure = np.bincount(words[wide >= _SURE], minlength=words.max() + 1) > 0
    return score * channels(is_sure.take(words[_BEYOND:-_BEYOND, _BEYOND:-_BEYOND].astype(np.intp)))


def lettering_mask(scores: Sequence[Array], zoom: float, wrap: Wrap) -> Array:
    """Returns 255 for each `CELL` that has lettering, from what `score_lettering` gave for this zoom or a larger."""
    height, width = scores[0].shape[:2]
    mask = np.zeros((height, width, 1), np.uint8)
    for score in (score for score in scores[: _count_of_sizes(zoom)] if score.max() >= _SURE):
        mask = np.maximum(mask, stretched(_vouched_for(score, wrap), width, height, wrap))
    # The canvas smears ink beyond its own cells.
    halo = 1 + round(zoom / CELL)
    found = _with_margin((mask >= _LIKELY) * np.uint8(255), halo + 1, wrap)
    soft = cv2.blur(cv2.dilate(found, np.ones((2 * halo + 1,) * 2, np.uint8)), (3, 3))
    return channels(soft[halo + 1 : -halo - 1, halo + 1 : -halo - 1]).copy()


def lettering_strips(lettering: Array, like: Array, wrap: Wrap) -> Iterator[tuple[Piece, Array]]:
    """Yields the parts of a picture that have lettering, each with the mask there as floats in 0..1."""
    step = lettering.shape[1] / like.shape[1], len(lettering) / len(like)
    for rows in strips(like, _STRIP_AREA):
        top, bottom = int(rows.start * step[1]) - 1, int(rows.stop * step[1]) + 2
        if window(lettering, top, 0, bottom - top, lettering.shape[1], wrap).any():
            mask = stretched_rows(lettering, rows, like.shape[1], step, wrap, cv2.INTER_LINEAR)
            left, _, width, _ = cv2.boundingRect(mask)
            if width:
                yield Piece(rows.start, left, len(mask), width), to_float(mask[:, left : left + width])
