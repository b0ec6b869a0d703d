"""Image arithmetic that is written like NumPy's, and recorded for `compiler` to turn into an ONNX graph.

Each channel is a tensor of its own, so picking and stacking channels costs nothing. No operation pads. Only operators
that WebGPU has are used.
"""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from tilewright.exporters import onnx_wire as wire
from tilewright.pipeline.imaging.pixels import Array

COARSEST = 8  # stride; an image's sides must be multiples of it
Operand: TypeAlias = "Planes | float | Sequence[float]"


@dataclass(frozen=True, eq=False)
class Operation:
    """A tensor of (1, channels, height / stride, width / stride), and how to compute it."""

    operator: str
    operands: tuple["Operation | Array | None", ...]
    stride: int  # 0 for a number
    attributes: Mapping[str, wire.Attribute] = field(default_factory=dict)
    reach: int = 0  # cells that it takes from each side of its operands

    @functools.cached_property
    def halved(self) -> "Operation":
        return Operation("AveragePool", (self,), 2 * self.stride, {"kernel_shape": (2, 2), "strides": (2, 2)})

    def at(self, stride: int) -> "Operation":
        if stride < self.stride:
            scales = np.array([1, 1, *[self.stride // stride] * 2], np.float32)
            return Operation("Resize", (self, None, scales), stride, {"mode": "linear"}, 1)
        return self if stride == self.stride else self.halved.at(stride)

    def convolved(self, weight: Array, bias: Array, step: int, dilation: int, reach: int) -> "Operation":
        """Apply a network's layer to all the channels. Its kernel has the same `reach` to each side of a step."""
        how = {"strides": (step, step), "dilations": (dilation, dilation)}
        return Operation("Conv", (self, weight, bias), step * self.stride, how, reach)


class Planes:
    """The channels of an image that is yet to be computed. Arithmetic on it records operations."""

    def __init__(self, steps: Iterable[Operation]) -> None:
        self.steps = tuple(steps)
        self.channels, self.stride = len(self.steps), self.steps[0].stride

    def _with(self, operator: str, other: Operand, *, swap: bool = False) -> "Planes":
        others: Sequence[Operation | Array]
        if isinstance(other, Planes):
            if self.stride and other.stride and self.stride != other.stride:
                raise ValueError(f"strides {self.stride} and {other.stride} do not line up")
            others, stride = other.steps, self.stride or other.stride
        else:
            others, stride = [np.array(value, np.float32) for value in np.ravel(other)], self.stride
        count = max(self.channels, len(others))
        pairs = zip(self.steps * (count // self.channels), [*others] * (count // len(others)), strict=True)
        return Planes(Operation(operator, pair[::-1] if swap else pair, stride) for pair in pairs)

    def __add__(self, other: Operand) -> "Planes":
        return self._with("Add", other)

    def __sub__(self, other: Operand) -> "Planes":
        return self._with("Sub", other)

    def __rsub__(self, other: Operand) -> "Planes":
        return self._with("Sub", other, swap=True)

    def __mul__(self, other: Operand) -> "Planes":
        return self if other == 1 else self._with("Mul", other)

    def __truediv__(self, other: Operand) -> "Planes":
        return self._with("Div", other)

    def __rtruediv__(self, other: Operand) -> "Planes":
        return self._with("Div", other, swap=True)

    __radd__, __rmul__ = __add__, __mul__

    def apply(self, operator: str, *constants: Array, **attributes: wire.Attribute) -> "Planes":
        return Planes(Operation(operator, (step, *constants), self.stride, attributes) for step in self.steps)

    def __abs__(self) -> "Planes":
        return self.apply("Abs")

    def sqrt(self) -> "Planes":
        return self.apply("Sqrt")

    def clip(self, low: float, high: float) -> "Planes":
        return self.apply("Clip", np.array(low, np.float32), np.array(high, np.float32))

    def ramp(self, zero_at: float, one_at: float) -> "Planes":
        """Map `zero_at` to 0 and `one_at` to 1 along a straight line, and clip to 0..1."""
        return self.apply("HardSigmoid", alpha=1 / (one_at - zero_at), beta=zero_at / (zero_at - one_at))

    def __getitem__(self, index: int | slice) -> "Planes":
        return Planes([self.steps[index]] if isinstance(index, int) else self.steps[index])

    def total(self) -> "Planes":
        return sum((self[index] for index in range(1, self.channels)), self[0])

    def at(self, stride: int) -> "Planes":
        """Change the stride: average down, or interpolate up."""
        return Planes(step.at(stride) for step in self.steps)

    def smooth_at_full_size(self) -> "Planes":
        """As `at(1)` for a sixth of the cost, for what changes too slowly for blocks of 2×2 to show."""
        scales = np.array([1, 1, 2, 2], np.float32)
        # Only with these does onnxruntime take its quick way.
        how = {"mode": "nearest", "coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"}
        return Planes(Operation("Resize", (step, None, scales), 1, how) for step in self.at(2).steps)

    def shifted(self, down: int, across: int) -> "Planes":
        """Replace each cell with a neighbour, one cell away at most."""
        starts, ends = np.array([1 + down, 1 + across]), np.array([(step - 1) or 2**30 for step in (down, across)])
        return Planes(Operation("Slice", (s, starts, ends, np.array([2, 3])), self.stride, reach=1) for s in self.steps)

    def gradient(self) -> "Planes":
        """Return one channel's change over two cells, across and down."""
        return stack(self.shifted(0, 1) - self.shifted(0, -1), self.shifted(1, 0) - self.shifted(-1, 0))

    def blur(self, sigma: float) -> "Planes":
        """A Gaussian of `sigma` pixels, left at the coarsest stride that can hold it. 16 channels cost as one does."""
        stride = max(self.stride, min(COARSEST, 2 ** int(math.log2(max(1.0, 1.6 * sigma)))))
        radius = max(1, round(2 * sigma / stride))
        taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) * stride / sigma) ** 2)
        taps /= taps.sum()
        step = Operation("Concat", self.at(stride).steps, stride, {"axis": 1})
        for index, kernel in enumerate([np.outer(taps, taps)] if radius <= 2 else [taps[None], taps[:, None]]):
            weights = np.tile(kernel.astype(np.float32), (self.channels, 1, 1, 1))
            step = Operation("Conv", (step, weights), stride, {"group": self.channels}, 0 if index else radius)
        return Planes(Operation("Slice", (step, *np.array([[i], [i + 1], [1]])), stride) for i in range(self.channels))


def joined(*steps: Operation) -> Operation:
    """Make one tensor of the channels of several."""
    return steps[0] if len(steps) == 1 else Operation("Concat", steps, steps[0].stride, {"axis": 1})


def stack(*planes: Planes) -> Planes:
    return Planes(step for part in planes for step in part.steps)


def lerp(start: Planes, end: Planes, share: Operand) -> Planes:
    return start + (end - start) * share


def image(name: str, channels: int, stride: int = 1) -> Planes:
    """Declare an 8-bit input of the graph, read as floats from 0 to 255."""
    return Planes(_channel(name, index, stride) for index in range(channels))


@functools.cache
def _channel(name: str, index: int, stride: int) -> Operation:
    return Operation("image", (), stride, {"name": name, "channel": index})


@functools.cache
def number(name: str) -> Planes:
    return Planes([Operation("number", (), 0, {"name": name})])
