"""The compact network in int8, made from any compact style's weights when it is first used.

onnxruntime's kernels want channels last, in fours. So four pixels of `feed` count as one cell, and its width must be a
multiple of four.
"""

from abc import abstractmethod
from collections.abc import Mapping

import cv2
import numpy as np

from tilewright.exporters import onnx_wire as wire
from tilewright.pipeline.imaging.pixels import Array
from tilewright.pipeline.inference.architectures.compact.topology import Layers, Sum, Tensor
from tilewright.pipeline.inference.conditioning import FEED_STEP, FEED_ZERO, NOISE_CHANNELS, NOISE_STEP, NOISE_STRIDE

_SIGNED = 128
_BILINEAR = np.array([[0.75, 0.25], [0.25, 0.75]])
_CELL, _PAIR, _BLOCK, _FEED_BLOCK = (1, 1), (1, 2), (2, 2), (1, 4)


def _folded(kernel: Array, stride: int, given: tuple[int, int], made: tuple[int, int]) -> Array:
    """The same convolution, from blocks of the shape `given` to blocks of the shape `made`."""
    outputs, inputs, side, _ = kernel.shape
    tall, wide = (-(-(side + (new - 1) * stride) // old) for new, old in zip(made, given, strict=True))
    spread = np.zeros((*made, outputs, inputs, tall * given[0], wide * given[1]), kernel.dtype)
    for row, column in np.ndindex(made):
        spread[row, column, :, :, row * stride : row * stride + side, column * stride : column * stride + side] = kernel
    blocks = spread.reshape(-1, inputs, tall, given[0], wide, given[1])
    return blocks.transpose(0, 3, 5, 1, 2, 4).reshape(len(blocks), -1, tall, wide)


class _Int8(Layers):
    axes = (1, 2)
    limit: int  # of the weights

    def __init__(self, weights: Mapping[str, Array], channels: int, ranges: Mapping[str, Array]) -> None:
        super().__init__(weights, channels)
        self._ranges = ranges

    def _integer_conv(
        self, x: Tensor, kernel: Array, step: Array, bias: Array, zero: int, **how: wire.Attribute
    ) -> str:
        return self.node(
            "com.microsoft.QLinearConv",
            *(x.name, np.float32(1), np.uint8(x.zero)),
            *(np.rint(kernel / step[:, None, None, None]).astype(np.int8), step, np.zeros(len(step), np.int8)),
            *(np.float32(1), np.uint8(zero), np.rint(bias / step).astype(np.int32)),
            name="",
            channels_last=1,
            **how,
        )

    def convolve(self, x: Tensor, kernel: Array, bias: Array, scale: Array, zero: int, *strides: int) -> str:
        """The weights absorb the scales on both sides, so each channel gets all 8 bits."""
        bias, scale = np.resize(bias, len(kernel)), np.resize(scale, len(kernel))
        kernel = kernel * np.resize(x.scale, kernel.shape[1])[:, None, None] / scale[:, None, None, None]
        # The bias must fit 32 bits even where a channel's weights are all but zero.
        finest = abs(kernel).max((1, 2, 3)) / self.limit
        step = np.maximum(finest, abs(bias / scale) / 2**30 + 1e-12).astype(np.float32)
        return self._integer_conv(x, kernel, step, bias / scale, zero, strides=strides or (1, 1))

    def _output(self, layer: str, term_of: Sum | None) -> tuple[Array, int]:
        """Its scale and its zero. Clipping to 0..255 performs a ReLU."""
        # A term below the negative of this makes its sum negative anyway.
        top = np.max([self._ranges[name] for name in ((term_of.name, *term_of.layers) if term_of else (layer,))], 0)
        return np.maximum(top, max(0.4 * top.max(), 1e-3)) / (127 if term_of else 255), _SIGNED if term_of else 0

    def _conv_to(self, block: tuple[int, int], x: Tensor, layer: str, term_of: Sum | None) -> Tensor:
        (kernel, bias), (scale, zero) = self.weights_of(layer), self._output(layer, term_of)
        stride, shrink = (2 if kernel.shape[2] == 4 else 1), int(kernel.shape[2] > 1)
        strides = (new * stride // old for new, old in zip(block, x.block, strict=True))
        name = self.convolve(x, _folded(kernel, stride, x.block, block), bias, scale, zero, *strides)
        return Tensor(name, (x.margin - shrink) // stride, scale, zero, block)

    def _as_cells(self, rows: str, blocks: str, channels: int) -> str:
        """Reshape `rows`, which hold the cells of those blocks of 2×2 in the order of an image."""
        width = self.node("Mul", self.node("Shape", blocks, start=2, end=3), [2])
        return self.node("Reshape", rows, self.node("Concat", [1, -1], width, [channels], axis=0))

    def add(self, first: Tensor, second: Tensor) -> Tensor:
        """The sum has half the scale of its terms, since its ReLU drops the sign."""
        terms = [part for x in (first, second) for part in (x.name, np.float32(2), np.uint8(_SIGNED))]
        name = self.node("com.microsoft.QLinearAdd", *terms, np.float32(1), np.uint8(0))
        return first._replace(name=name, scale=first.scale / 2, zero=0)

    @abstractmethod
    def head(self, x: Tensor) -> tuple[str, int]:
        """Write the last layer. Return its name, and the side of the square of pixels that each of its cells holds."""


class _WithVnni(_Int8):
    """VNNI makes products cheap, and wants many channels. So at half size, each block of 2×2 is one cell."""

    limit = 127

    def conv(self, x: Tensor, layer: str, term_of: Sum | None = None) -> Tensor:
        return self._conv_to(_BLOCK if len(self.weights_of(layer)[1]) <= 16 else _CELL, x, layer, term_of)

    def doubled(self, x: Tensor, layer: str, term_of: Sum) -> Tensor:
        """In one convolution, at a third of the cost of the int8 Resize."""
        (kernel, bias), (scale, zero) = self.weights_of(layer), self._output(layer, term_of)
        phases = np.concatenate([kernel * np.outer(down, across) for down in _BILINEAR for across in _BILINEAR])
        name = self.convolve(x, phases, bias, scale, zero)
        if len(bias) <= 16:
            return Tensor(name, 2 * x.margin - 1, scale, zero, _BLOCK)
        cells = self._as_cells(self.in_rows(name, 2, 2 * len(bias)), name, len(bias))
        return Tensor(cells, 2 * x.margin - 1, scale, zero)

    def head(self, x: Tensor) -> tuple[str, int]:
        kernel, bias = self.weights_of("head")
        # From (block's row and column, colour, row and column within) to four rows of four pixels.
        order = np.arange(48).reshape(2, 2, 3, 2, 2).transpose(0, 3, 1, 4, 2).ravel()
        kernel, bias = _folded(kernel, 1, _BLOCK, _BLOCK)[order], np.tile(bias, 4)[order]
        return self.convolve(x, kernel, bias, np.array(1 / 255), 0), 4


class _WithoutVnni(_Int8):
    """Without VNNI the time goes on products, so this form folds only the feed: a folded kernel has many zeros."""

    limit = 63  # The CPU adds pairs of products in 16 bits, which these cannot saturate.

    def conv(self, x: Tensor, layer: str, term_of: Sum | None = None) -> Tensor:
        if x.block == _CELL:
            return self._conv_to(_CELL, x, layer, term_of)
        pairs = self._conv_to(_PAIR, x, layer, term_of)
        return pairs._replace(name=self.node("Reshape", pairs.name, [0, 0, -1, len(pairs.scale)]), block=_CELL)

    def doubled(self, x: Tensor, layer: str, term_of: Sum) -> Tensor:
        """Across within the layer's own convolution, and then down, channel by channel."""
        (kernel, bias), (scale, zero) = self.weights_of(layer), self._output(layer, term_of)
        pairs = self.convolve(x, np.concatenate([kernel * across for across in _BILINEAR]), bias, scale, zero)
        wide, depth = Tensor(pairs, x.margin, scale, zero), 2 * len(bias)
        quarters = np.full(depth, 0.25, np.float32)
        rows = [
            self._integer_conv(
                wide, np.tile(down[:, None], (depth, 1, 1, 1)), quarters, 0 * quarters, zero, group=depth
            )
            for down in _BILINEAR
        ]
        cells = self._as_cells(self.node("Concat", *rows, axis=2), pairs, len(bias))
        return Tensor(cells, 2 * x.margin - 1, scale, zero)

    def head(self, x: Tensor) -> tuple[str, int]:
        """A fourth colour, which is not used, makes 16 channels and rows of 8 bytes. Both are quicker."""
        kernel, bias = self.weights_of("head")
        order = np.arange(16).reshape(4, 4).T.ravel() % 12
        return self.convolve(x, kernel[order], bias[order], np.array(1 / 255), 0), 2


def quantized(
    weights: Mapping[str, Array], ranges: Mapping[str, Array], channels: int, margin: int, *, vnni: bool
) -> bytes:
    """Write the network in the form that suits a CPU with or without VNNI. `unfolded` reads its result."""
    graph = (_WithVnni if vnni else _WithoutVnni)(weights, channels, ranges)
    cells = graph.node("Reshape", "feed", [0, 0, -1, 4 * channels])
    feed = Tensor(cells, margin, np.array(FEED_STEP), FEED_ZERO, _FEED_BLOCK)
    grain = Tensor("grain", margin // NOISE_STRIDE, np.array(NOISE_STEP), FEED_ZERO)
    blocks, side = graph.head(graph.trunk(feed, grain))
    graph.node("Reshape", blocks, [0, 0, 0, side, -1], name="painted")
    ports = [
        wire.graph_input("feed", np.uint8, (1, None, None, channels)),
        wire.graph_input("grain", np.uint8, (1, None, None, NOISE_CHANNELS)),
        wire.graph_output("painted", np.uint8, [None] * 5),
    ]
    return wire.model([*graph.parts, *ports], {"": 19, "com.microsoft": 1})


def unfolded(blocks: Array) -> Array:
    """Turn a graph's squares of pixels into RGB. NumPy does that in a third of the time of onnxruntime's Transpose."""
    _, height, width, side, depth = blocks.shape
    rows = np.ascontiguousarray(blocks[0].view(f"V{depth}").swapaxes(1, 2))
    pixels = rows.view(np.uint8).reshape(side * height, side * width, -1)
    return pixels if pixels.shape[2] == 3 else cv2.cvtColor(pixels, cv2.COLOR_RGBA2RGB)
