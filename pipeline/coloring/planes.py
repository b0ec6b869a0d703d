"""Image arithmetic that compiles to an ONNX graph.

No operation pads. Compiling works out how wide a margin each input needs, so that a result is the same however an
image is cut into pieces. Only operators that WebGPU has are used.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from tilewright.exporters import onnx_wire as wire
from tilewright.pipeline.imaging.pixels import Array

COARSEST = 8  # stride; an image's sides must be multiples of it
Operand: TypeAlias = "Planes | float | Sequence[float]"


@dataclass(frozen=True, eq=False)
class Planes:
    """A (1, channels, height / stride, width / stride) tensor, and how to compute it."""

    operator: str
    operands: tuple["Planes | Array | None", ...]
    channels: int
    stride: int  # 0 for a number
    attributes: Mapping[str, wire.Attribute] = field(default_factory=dict)
    reach: int = 0  # cells that it takes from each side of its operands

    def _with(self, operator: str, other: Operand, *, swap: bool = False) -> "Planes":
        if isinstance(other, Planes):
            if self.stride and other.stride and self.stride != other.stride:
                raise ValueError(f"strides {self.stride} and {other.stride} do not line up")
            value: Planes | Array = other
            channels, stride = other.channels, other.stride
        else:
            value = np.asarray(other, np.float32)
            channels, stride, value = value.size, 0, value.reshape(1, -1, 1, 1) if value.ndim else value
        operands = (value, self) if swap else (self, value)
        return Planes(operator, operands, max(self.channels, channels), self.stride or stride)

    def __add__(self, other: Operand) -> "Planes":
        return self._with("Add", other)

    def __sub__(self, other: Operand) -> "Planes":
        return self._with("Sub", other)

    def __rsub__(self, other: Operand) -> "Planes":
        return self._with("Sub", other, swap=True)

    def __mul__(self, other: Operand) -> "Planes":
        return self._with("Mul", other)

    def __truediv__(self, other: Operand) -> "Planes":
        return self._with("Div", other)

    def __rtruediv__(self, other: Operand) -> "Planes":
        return self._with("Div", other, swap=True)

    __radd__, __rmul__ = __add__, __mul__

    def apply(self, operator: str, *constants: Array, **attributes: wire.Attribute) -> "Planes":
        return Planes(operator, (self, *constants), self.channels, self.stride, attributes)

    def __abs__(self) -> "Planes":
        return self.apply("Abs")

    def sqrt(self) -> "Planes":
        return self.apply("Sqrt")

    def clip(self, low: float, high: float) -> "Planes":
        return self.apply("Clip", np.array(low, np.float32), np.array(high, np.float32))

    def ramp(self, zero_at: float, one_at: float) -> "Planes":
        """A straight line through those two points, held within 0..1."""
        return self.apply("HardSigmoid", alpha=1 / (one_at - zero_at), beta=zero_at / (zero_at - one_at))

    def __getitem__(self, index: int | slice) -> "Planes":
        start, stop, _ = (slice(index, index + 1) if isinstance(index, int) else index).indices(self.channels)
        return Planes("Slice", (self, np.array([start]), np.array([stop]), np.array([1])), stop - start, self.stride)

    def total(self) -> "Planes":
        return sum((self[index] for index in range(1, self.channels)), self[0])

    def at(self, stride: int) -> "Planes":
        """Averaged down, or interpolated up."""
        if stride > self.stride:
            halved: dict[str, wire.Attribute] = {"kernel_shape": (2, 2), "strides": (2, 2)}
            return Planes("AveragePool", (self.at(stride // 2),), self.channels, stride, halved)
        if stride < self.stride:
            scales = np.array([1, 1, *[self.stride // stride] * 2], np.float32)
            return Planes("Resize", (self, None, scales), self.channels, stride, {"mode": "linear"}, 1)
        return self

    def convolve(self, kernel: Array) -> "Planes":
        """Each channel with one square kernel."""
        weights = np.tile(kernel.astype(np.float32), (self.channels, 1, 1, 1))
        return Planes("Conv", (self, weights), self.channels, self.stride, {"group": self.channels}, len(kernel) // 2)

    def blur(self, sigma: float) -> "Planes":
        """A Gaussian of `sigma` pixels, left at the coarsest stride that can hold it."""
        coarse = self.at(max(self.stride, min(COARSEST, 2 ** int(math.log2(max(1.0, 1.6 * sigma))))))
        cells = sigma / coarse.stride
        offsets = np.arange(-max(1, round(2 * cells)), max(1, round(2 * cells)) + 1)
        taps = np.exp(-0.5 * (offsets / cells) ** 2)
        taps /= taps.sum()
        if len(taps) <= 5:
            return coarse.convolve(np.outer(taps, taps))
        group, (across, down) = {"group": self.channels}, (taps.reshape(1, -1), taps.reshape(-1, 1))
        rows, columns = (np.tile(kernel.astype(np.float32), (self.channels, 1, 1, 1)) for kernel in (across, down))
        halfway = Planes("Conv", (coarse, rows), self.channels, coarse.stride, group, len(taps) // 2)
        return Planes("Conv", (halfway, columns), self.channels, coarse.stride, group)


def stack(*planes: Planes) -> Planes:
    return Planes("Concat", planes, sum(part.channels for part in planes), planes[0].stride, {"axis": 1})


def lerp(start: Planes, end: Planes, share: Operand) -> Planes:
    return start + (end - start) * share


def image(name: str, channels: int, stride: int = 1) -> Planes:
    """An 8-bit input, as floats from 0 to 255."""
    return Planes("image", (), channels, stride, {"name": name}).apply("Cast", to=wire.element_type(np.float32))


def number(name: str) -> Planes:
    return Planes("number", (), 1, 0, {"name": name})


class Port(NamedTuple):
    stride: int
    margin: int  # in cells of that stride


class Compiled(NamedTuple):
    model: bytes
    images: dict[str, Port]
    numbers: list[str]


def _in_order(outputs: Sequence[Planes]) -> list[Planes]:
    order: dict[Planes, None] = {}

    def visit(step: Planes) -> None:
        if step not in order:
            for operand in step.operands:
                if isinstance(operand, Planes):
                    visit(operand)
            order[step] = None

    for output in outputs:
        visit(output)
    return list(order)


def _taken(step: Planes, operand: Planes, margin: int) -> int:
    """The margin that `operand` must have for `step` to have `margin`."""
    return -(-margin * step.stride // operand.stride) + step.reach if operand.stride else 0


def compile_graph(outputs: Mapping[str, Planes]) -> Compiled:
    """Each output is rounded to 8 bits, from floats of 0 to 255."""
    as_bytes = wire.element_type(np.uint8)
    ends = {name: (planes + 0.5).clip(0, 255).apply("Cast", to=as_bytes) for name, planes in outputs.items()}
    steps = _in_order(list(ends.values()))
    margins = dict.fromkeys(steps, 0)
    for step in reversed(steps):
        for operand in step.operands:
            if isinstance(operand, Planes):
                margins[operand] = max(margins[operand], _taken(step, operand, margins[step]))

    parts: list[bytes] = []
    names = {step: str(step.attributes.get("name", f"t{index}")) for index, step in enumerate(steps)}
    names |= {step: name for name, step in ends.items()}
    constants: dict[tuple[object, ...], str] = {}
    trimmed: set[str] = set()
    images, numbers = {}, []

    def constant(value: Array) -> str:
        key = (value.dtype, value.shape, value.tobytes())
        if key not in constants:
            constants[key] = f"c{len(constants)}"
            parts.append(wire.initializer(constants[key], value))
        return constants[key]

    def argument(step: Planes, operand: Planes | Array | None) -> str:
        if not isinstance(operand, Planes):
            return "" if operand is None else constant(operand)
        spare = margins[operand] - _taken(step, operand, margins[step]) if operand.stride else 0
        name = f"{names[operand]}-{spare}" if spare else names[operand]
        if spare and name not in trimmed:
            trimmed.add(name)
            bounds = [constant(np.array(pair)) for pair in ((spare, spare), (-spare, -spare), (2, 3))]
            parts.append(wire.node("Slice", [names[operand], *bounds], name, {}))
        return name

    for step in steps:
        if step.operator == "image":
            images[names[step]] = Port(step.stride, margins[step])
            parts.append(wire.graph_input(names[step], np.uint8, (1, step.channels, None, None)))
        elif step.operator == "number":
            numbers.append(names[step])
            parts.append(wire.graph_input(names[step], np.float32, (1,)))
        else:
            arguments = [argument(step, operand) for operand in step.operands]
            parts.append(wire.node(step.operator, arguments, names[step], step.attributes))
            if step.operator == "Resize" and isinstance(coarse := step.operands[0], Planes):
                # It comes out with whole cells of the coarser stride around it.
                margins[step] = _taken(step, coarse, margins[step]) * coarse.stride // step.stride
    parts += [wire.graph_output(name, np.uint8, (1, step.channels, None, None)) for name, step in ends.items()]
    return Compiled(wire.model(parts, {"": 17}), images, numbers)
