"""The compact network in int8, made from any compact style's weights when it is first used.

The graph is laid out for onnxruntime's VNNI kernels: channels last, and in multiples of 4 going in and 16 coming out.
It takes `image`, (1, height, width / 4, 4 × channels), and `noise`, and returns RGB with one spare channel.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tilewright.exporters import onnx_wire as wire
from tilewright.pipeline.imaging.pixels import Array
from tilewright.pipeline.inference.conditioning import FEED_STEP, FEED_ZERO, NOISE_CHANNELS, NOISE_STEP, NOISE_STRIDE

LAYERS = (
    "to_half",
    "to_quarter",
    "from_noise",
    "to_eighth",
    *(f"eighth.{index}" for index in range(0, 10, 2)),
    "from_eighth",
    "skip",
    *(f"quarter.{index}" for index in range(0, 10, 2)),
    "from_quarter",
    "detail",
    "half_size.0",
    "head",
)
_SIGNED = 128
_BILINEAR = np.array([[0.75, 0.25], [0.25, 0.75]])


def can_quantize(network: wire.Contents) -> bool:
    """False for a file that another tool has rewritten."""
    layers = {step.inputs[1] for step in network.steps if step.operator == "Conv"}
    stored = {name for name, values in network.weights.items() if values.dtype == np.float32}
    wanted = {f"{layer}.{part}" for layer in LAYERS for part in ("weight", "bias")}
    sums = sum(step.operator == "Add" for step in network.steps)
    return sums == 3 and len(layers) == len(LAYERS) and layers <= wanted <= stored


class _Tensor(NamedTuple):
    name: str
    scale: Array  # of each channel. The next layer's weights absorb it, so each channel gets all 8 bits.
    zero: int
    margin: int  # cells beyond the piece, on each side


class _Graph:
    def __init__(self, weights: Mapping[str, Array], ranges: Mapping[str, Array], wraps: bool) -> None:
        self.parts: list[bytes] = []
        self._weights = weights
        self._ranges = ranges
        self._wraps = wraps

    def node(self, operator: str, *operands: object, name: str = "", **attributes: wire.Attribute) -> str:
        names = []
        for operand in operands:
            names.append(operand if isinstance(operand, str) else f"c{len(self.parts)}")
            if not isinstance(operand, str):
                self.parts.append(wire.initializer(names[-1], np.asarray(operand)))
        name = name or f"t{len(self.parts)}"
        self.parts.append(wire.node(operator, names, name, attributes))
        return name

    def with_margin(self, x: _Tensor, margin: int) -> _Tensor:
        """Only a whole texture that wraps is ever short of one."""
        spare = x.margin - margin
        if spare > 0:
            return x._replace(name=self.node("Slice", x.name, [spare] * 2, [-spare] * 2, [1, 2]), margin=margin)
        if spare < 0:
            return x._replace(name=self.node("Pad", x.name, [0, -spare, -spare, 0] * 2, mode="wrap"), margin=margin)
        return x

    def _padded(self, x: _Tensor) -> _Tensor:
        return self.with_margin(x, 1) if self._wraps else x

    def _convolve(self, x: _Tensor, kernel: Array, bias: Array, scale: Array, zero: int, *strides: int) -> str:
        kernel = kernel * x.scale[:, None, None] / scale[:, None, None, None]
        # The bias must fit 32 bits even where a channel's weights are all but zero.
        step = np.maximum(abs(kernel).max((1, 2, 3)) / 127, abs(bias / scale) / 2**30 + 1e-12).astype(np.float32)
        return self.node(
            "com.microsoft.QLinearConv",
            *(x.name, np.float32(1), np.uint8(x.zero)),
            *(np.rint(kernel / step[:, None, None, None]).astype(np.int8), step, np.zeros(len(step), np.int8)),
            *(np.float32(1), np.uint8(zero), np.rint(bias / scale / step).astype(np.int32)),
            channels_last=1,
            strides=strides or (1, 1),
        )

    def _layer(self, layer: str) -> tuple[Array, Array]:
        return self._weights[f"{layer}.weight"], self._weights[f"{layer}.bias"]

    def _output(self, layer: str, term_scale: Array | None) -> tuple[Array, int]:
        """Without a scale, the layer is followed by a ReLU, which clipping to 0..255 performs."""
        if term_scale is not None:
            return term_scale, _SIGNED
        top = self._ranges[layer]
        return np.maximum(top, max(0.4 * top.max(), 1e-3)) / 255, 0

    def conv(self, x: _Tensor, layer: str, term_scale: Array | None = None) -> _Tensor:
        (kernel, bias), (scale, zero) = self._layer(layer), self._output(layer, term_scale)
        stride, shrink = (2 if kernel.shape[2] == 4 else 1), int(kernel.shape[2] > 1)
        x = self._padded(x) if shrink else x
        name = self._convolve(x, kernel, bias, scale, zero, stride, stride)
        return _Tensor(name, scale, zero, (x.margin - shrink) // stride)

    def first_conv(self, x: _Tensor, layer: str, term_scale: Array | None = None) -> _Tensor:
        """Four pixels of the image count as one, and give two of the result."""
        (kernel, bias), (scale, zero) = self._layer(layer), self._output(layer, term_scale)
        depth = len(x.scale) // 4
        kernel = kernel if depth == 3 else kernel.sum(1, keepdims=True)
        pair = np.concatenate([np.pad(kernel, [(0, 0)] * 3 + [(left, 4 - left)]) for left in (0, 2)])
        folded = pair.reshape(-1, depth, 4, 2, 4).transpose(0, 4, 1, 2, 3).reshape(len(pair), -1, 4, 2)
        name = self._convolve(x, folded, np.tile(bias, 2), np.tile(scale, 2), zero, 2, 1)
        return _Tensor(self.node("Reshape", name, [0, 0, -1, len(scale)]), scale, zero, (x.margin - 1) // 2)

    def _shuffled(self, name: str, depth: int, output: str = "") -> str:
        """Each cell's four groups of channels become a 2×2 block."""
        rows = self.node("Transpose", self.node("Reshape", name, [0, 0, 0, 2, 2 * depth]), perm=(0, 1, 3, 2, 4))
        width = self.node("Mul", self.node("Shape", name, start=2, end=3), [2])
        return self.node("Reshape", rows, self.node("Concat", [1, -1], width, [depth], axis=0), name=output)

    def doubling_conv(self, x: _Tensor, layer: str, term_scale: Array) -> _Tensor:
        """A 1×1 convolution and bilinear doubling in one, at a third of the cost of the int8 Resize."""
        (kernel, bias), x = self._layer(layer), self._padded(x)
        phases = np.concatenate([kernel * np.outer(down, across) for down in _BILINEAR for across in _BILINEAR])
        name = self._convolve(x, phases, np.tile(bias, 4), np.tile(term_scale, 4), _SIGNED)
        return _Tensor(self._shuffled(name, len(bias)), term_scale, _SIGNED, 2 * x.margin - 1)

    def term_scale(self, total: str, *layers: str) -> Array:
        """For the two signed terms of a sum. The sum has half this scale, since its ReLU drops the sign."""
        # A term below the negative of this makes the sum negative anyway.
        top = np.max([self._ranges[layer] for layer in (total, *layers)], axis=0)
        return np.asarray(np.maximum(top, max(0.4 * top.max(), 1e-3)) / 127)

    def add(self, first: _Tensor, second: _Tensor) -> _Tensor:
        margin = max(first.margin, second.margin) if self._wraps else min(first.margin, second.margin)
        terms = [(self.with_margin(x, margin).name, np.float32(2), np.uint8(_SIGNED)) for x in (first, second)]
        name = self.node("com.microsoft.QLinearAdd", *terms[0], *terms[1], np.float32(1), np.uint8(0))
        return _Tensor(name, first.scale / 2, 0, margin)

    def head(self, x: _Tensor) -> None:
        kernel, bias = (
            np.pad(a.reshape(3, 4, -1), [(0, 1), (0, 0), (0, 0)]).swapaxes(0, 1) for a in self._layer("head")
        )
        name = self._convolve(self._padded(x), kernel.reshape(16, -1, 3, 3), bias.ravel(), np.full(16, 1 / 255), 0)
        self._shuffled(name, 4, "output")


def quantized(weights: Mapping[str, Array], ranges: Mapping[str, Array], channels: int, reach: int) -> bytes:
    """With a `reach` of 1 it takes a whole tile and wraps layer by layer: the same bytes for less work."""
    graph = _Graph(weights, ranges, wraps=reach == 1)
    image = _Tensor("image", np.full(4 * channels, FEED_STEP), FEED_ZERO, reach)
    noise = _Tensor("noise", np.full(NOISE_CHANNELS, NOISE_STEP), FEED_ZERO, reach // NOISE_STRIDE)

    scale = graph.term_scale("sum0", "to_quarter", "from_noise")
    x = graph.conv(graph.first_conv(image, "to_half"), "to_quarter", scale)
    x = early = graph.add(x, graph.conv(noise, "from_noise", scale))
    for layer in LAYERS[3:9]:
        x = graph.conv(x, layer)
    scale = graph.term_scale("sum1", "from_eighth", "skip")
    x = graph.doubling_conv(x, "from_eighth", scale)
    x = graph.add(x, graph.conv(graph.with_margin(early, x.margin), "skip", scale))
    for layer in LAYERS[11:16]:
        x = graph.conv(x, layer)
    scale = graph.term_scale("sum2", "from_quarter", "detail")
    if spare := (reach - 5) // 4 * (reach > 1):
        near = graph.node("Slice", "image", [4 * spare, spare], [-4 * spare, -spare], [1, 2])
        image = image._replace(name=near, margin=reach - 4 * spare)
    x = graph.add(graph.doubling_conv(x, "from_quarter", scale), graph.first_conv(image, "detail", scale))
    graph.head(graph.conv(graph.with_margin(x, 1 if reach == 1 else 2), "half_size.0"))

    ports = [
        wire.graph_input("image", np.uint8, (1, None, None, 4 * channels)),
        wire.graph_input("noise", np.uint8, (1, None, None, NOISE_CHANNELS)),
        wire.graph_output("output", np.uint8, (1, None, None, 4)),
    ]
    return wire.model([*graph.parts, *ports], {"": 19, "com.microsoft": 1})
