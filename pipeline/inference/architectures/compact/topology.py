"""The compact network's layers, for `float_graph` and `int8_graph` to write as a graph.

A graph takes `feed` and `grain` in 8 bits, channels last, and returns pixels with a margin of two.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tilewright.exporters import onnx_wire as wire
from tilewright.pipeline.imaging.pixels import Array

# A whole tile needs only this, since its layers wrap by themselves: the same bytes for less work.
TILE_MARGIN = 7
_EIGHTH, _QUARTER = ([f"{stage}.{index}" for index in range(0, 10, 2)] for stage in ("eighth", "quarter"))
_LAYERS = (
    *("to_half", "to_quarter", "from_noise", "to_eighth", *_EIGHTH, "from_eighth", "skip"),
    *(*_QUARTER, "from_quarter", "detail", "half_size.0", "head"),
)


def can_rebuild(network: wire.Contents) -> bool:
    """Say whether the layers have their trained names, which another tool may have rewritten."""
    layers = {step.inputs[1] for step in network.steps if step.operator == "Conv"}
    stored = {name for name, values in network.weights.items() if values.dtype == np.float32}
    wanted = {f"{layer}.{part}" for layer in _LAYERS for part in ("weight", "bias")}
    sums = sum(step.operator == "Add" for step in network.steps)
    return sums == 3 and len(layers) == len(_LAYERS) and layers <= wanted <= stored


class Tensor(NamedTuple):
    """A layer's result in the graph that is being written."""

    name: str
    margin: int  # cells beyond the piece, on each side
    scale: Array = np.ones(1)  # what one step is worth in each channel, and the value that means nothing
    zero: int = 0
    block: tuple[int, int] = (1, 1)  # the rows and columns that are stored as the channels of one cell


class Sum(NamedTuple):
    """Two layers whose results are added before their ReLU."""

    name: str
    layers: tuple[str, str]


class Layers(wire.Nodes, ABC):
    """Writes the compact network's layers in order. A subclass says how each is computed."""

    axes: tuple[int, int]  # of rows and columns

    def __init__(self, weights: Mapping[str, Array], channels: int) -> None:
        super().__init__()
        self._weights, self._channels = weights, channels

    def weights_of(self, layer: str) -> tuple[Array, Array]:
        kernel = self._weights[f"{layer}.weight"]
        is_grey = layer in ("to_half", "detail") and self._channels == 1
        return kernel.sum(1, keepdims=True) if is_grey else kernel, self._weights[f"{layer}.bias"]

    def with_margin(self, x: Tensor, margin: int) -> Tensor:
        """Crop to that margin, or wrap around to reach it. Only a whole tile is ever short of one."""
        spare, name = [(x.margin - margin) // side for side in x.block], x.name
        if x.margin > margin:
            name = self.node("Slice", name, spare, np.negative(spare), self.axes)
        elif x.margin < margin:
            name = self.node("Pad", name, [-spare[0] * (axis in self.axes) for axis in range(4)] * 2, mode="wrap")
        return x._replace(name=name, margin=margin)

    @abstractmethod
    def conv(self, x: Tensor, layer: str, term_of: Sum | None = None) -> Tensor:
        """Write a convolution with no padding, and its ReLU unless it is a term of a sum."""

    @abstractmethod
    def doubled(self, x: Tensor, layer: str, term_of: Sum) -> Tensor:
        """A 1×1 convolution and bilinear doubling, less the outermost cell, which lacks a neighbour."""

    @abstractmethod
    def add(self, first: Tensor, second: Tensor) -> Tensor: ...

    def _stage(self, x: Tensor, layers: list[str]) -> Tensor:
        for layer in layers:
            x = self.conv(self.with_margin(x, max(1, x.margin)), layer)
        return x

    def trunk(self, feed: Tensor, grain: Tensor) -> Tensor:
        """Write every layer but the head. `CompactNet.forward` is the same network in torch."""
        total = Sum("sum0", ("to_quarter", "from_noise"))
        x = self.conv(self.conv(feed, "to_half"), "to_quarter", total)
        early = self.add(x, self.conv(grain, "from_noise", total))
        x = self._stage(early, ["to_eighth", *_EIGHTH])
        total = Sum("sum1", ("from_eighth", "skip"))
        x = self.doubled(self.with_margin(x, max(1, x.margin)), "from_eighth", total)
        x = self._stage(self.add(x, self.conv(self.with_margin(early, x.margin), "skip", total)), _QUARTER)
        total = Sum("sum2", ("from_quarter", "detail"))
        x = self.doubled(self.with_margin(x, 2), "from_quarter", total)
        x = self.add(x, self.conv(self.with_margin(feed, TILE_MARGIN), "detail", total))
        return self.conv(x, "half_size.0")

    def in_rows(self, name: str, rows: int, depth: int) -> str:
        """From cells that each hold so many `rows` of `depth` values, to (1, height, rows, width, depth)."""
        return self.node("Transpose", self.node("Reshape", name, [0, 0, 0, rows, depth]), perm=(0, 1, 3, 2, 4))
