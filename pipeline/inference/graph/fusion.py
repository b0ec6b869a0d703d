"""Joining several graphs into one, so that the images which pass between them never leave the GPU.

On the host, each graph gets pieces with margins, and OpenCV resizes between graphs. Here the image is whole, and the
margins and the resizing are nodes too. Sizes enter as inputs, so one model serves textures of every size.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tilewright.exporters import onnx_wire as wire
from tilewright.pipeline.imaging.pixels import NEITHER, Array, Wrap, window
from tilewright.pipeline.imaging.resample import resize, taps
from tilewright.pipeline.inference.gpu.budget import area
from tilewright.pipeline.inference.graph.execution import Graph, compiled
from tilewright.pipeline.inference.model import Model, graph_model
from tilewright.pipeline.inference.pieces import Piece
from tilewright.pipeline.inference.runner import Runner

_FLOAT, _BYTE, _INDEX = map(wire.element_type, (np.float32, np.uint8, np.int32))
_TO_PLANES, _TO_PIXELS = (0, 3, 1, 2), (0, 2, 3, 1)
# Half, for rounding, and a little more: a GPU's division may fall just short of an exact half.
_ROUNDING = np.float32(0.5 + 2**-10)


class DeviceImage(NamedTuple):
    """An 8-bit image inside a `FusedGraph`: a float tensor of (1, channels, height, width) that holds whole numbers."""

    name: str
    shape: tuple[int, ...]  # height, width, channels
    pixels: Array | None = None  # the same on the host, if it came from there


_inlined = functools.lru_cache(maxsize=64)(wire.inlined)


@functools.lru_cache(maxsize=32)
def _joined(name: str, parts: tuple[bytes, ...], factor: int) -> Model:
    return graph_model(name, wire.model(parts, {"": wire.GPU_OPSET}), plain=True, factor=factor)


class FusedGraph(wire.Nodes):
    """Records what is done to images, and computes nothing until `fetch`, which is one call to the device."""

    def __init__(self, name: str, wrap: Wrap, runner: Runner) -> None:
        super().__init__()
        self._name, self._wrap, self._runner = name, wrap, runner
        self._inputs: dict[str, Array] = {}

    def _input(self, values: Array, shape: Sequence[int | None]) -> str:
        name = f"input{len(self._inputs)}"
        self._inputs[name] = values
        self.parts.append(wire.graph_input(name, values.dtype, shape))
        return name

    def upload(self, pixels: Array) -> DeviceImage:
        """Add 8-bit `pixels` as an input."""
        name = self._input(np.ascontiguousarray(pixels)[None], (1, None, None, pixels.shape[2]))
        planes = self.node("Transpose", self.node("Cast", name, to=_FLOAT), perm=_TO_PLANES)
        return DeviceImage(planes, pixels.shape, pixels)

    def tiled(self, tiles: Sequence[Array], choice: str, piece: Piece) -> str:
        """Repeat 8-bit planes of one size over a piece. At each pixel, `choice` has the number of the one to take."""
        height, width = tiles[0].shape
        rows = np.arange(piece.top, piece.top + piece.height, dtype=np.int32)[:, None] % height * width
        columns = np.arange(piece.left, piece.left + piece.width, dtype=np.int32) % width
        starts = self.node(
            "Mul", self.node("Cast", choice, to=_INDEX), self._input(np.array([height * width], np.int32), (1,))
        )
        places = self.node("Add", self.node("Add", starts, self._input(rows, (None, 1))), self._input(columns, (None,)))
        values = self.node("Cast", self._input(np.stack(tiles), (None, None, None)), to=_FLOAT)
        return self.node("Gather", self.node("Reshape", values, [-1]), places, axis=0)

    def as_bytes(self, name: str) -> str:
        """Round a tensor to whole numbers from 0 to 255."""
        return self.node("Clip", self._rounded(name), np.float32(0), np.float32(255))

    def _rounded(self, name: str) -> str:
        return self.node("Floor", self.node("Add", name, _ROUNDING))

    def shrunk(self, image: DeviceImage, factor: int) -> DeviceImage:
        """Do exactly what `metrics.shrunk` does, to an image whose sides are multiples of `factor`."""
        if factor == 1:
            return image
        half = self._rounded(self.node("AveragePool", image.name, kernel_shape=(2, 2), strides=(2, 2)))
        return self.shrunk(DeviceImage(half, (image.shape[0] // 2, image.shape[1] // 2, image.shape[2])), factor // 2)

    def resize(self, image: DeviceImage, width: int, height: int) -> DeviceImage:
        """Do what `resample.resize` does, to about one level."""
        if image.shape[:2] == (height, width):
            return image
        if image.pixels is not None:
            # Exactly as for the CPU, since a network's feed magnifies a difference of one level.
            return self.upload(resize(image.pixels, width, height, self._wrap))
        name = image.name
        for axis, length, wraps in ((2, height, self._wrap.y), (3, width, self._wrap.x)):
            shape = (None, 1) if axis == 2 else (None,)
            terms = []
            for places, weights in taps(image.shape[axis - 2], length, wraps):
                taken = self.node("Gather", name, self._input(places, (None,)), axis=axis)
                terms.append(self.node("Mul", taken, self._input(weights[:, None] if axis == 2 else weights, shape)))
            name = functools.reduce(lambda total, term: self.node("Add", total, term), terms)
        return DeviceImage(self.as_bytes(name), (height, width, image.shape[2]))

    def with_margin(self, image: DeviceImage, margin: int) -> str:
        """Return the tensor of that image with its surroundings, which repeat or else mirror."""
        name = image.name
        for axis, wraps in ((2, self._wrap.y), (3, self._wrap.x)) if margin else ():
            line = np.arange(image.shape[axis - 2], dtype=np.int32)[None]
            places = window(line, 0, -margin, 1, line.size + 2 * margin, NEITHER._replace(x=wraps))[0]
            name = self.node("Gather", name, self._input(places, (None,)), axis=axis)
        return name

    def channels_last(self, planes: str) -> str:
        return self.node("Transpose", planes, perm=_TO_PIXELS)

    def call(self, model: Model, inputs: Mapping[str, str | Array], outputs: Sequence[str]) -> list[str]:
        """Add one of Tilewright's own graphs, and return its `outputs` as floats.

        An input is an array, or a float tensor: the graphs begin by casting their 8-bit inputs.
        """
        prefix = f"part{len(self.parts)}/"
        names = {
            name: given if isinstance(given, str) else self._input(given, [None] * given.ndim)
            for name, given in inputs.items()
        }
        self.parts.append(_inlined(model.data, prefix, tuple(names.items())))
        return [prefix + name for name in outputs]

    def run_graph(
        self, graph: Graph, images: Mapping[str, DeviceImage], numbers: Mapping[str, float]
    ) -> list[DeviceImage]:
        """Do what `execution.run_graph` does."""
        layout, model = compiled(graph, for_x86=False)
        inputs: dict[str, str | Array] = {name: np.array([numbers[name]], np.float32) for name in layout.numbers}
        for name, wanted in layout.images.items():
            planes = self.with_margin(images[name], wanted.margin)
            inputs |= {
                f"{name}.{index}": self.node("Slice", planes, [index], [index + 1], [1]) for index in wanted.channels
            }
        names = [
            f"{name}.{index}"
            for name, depth in zip(graph.outputs, layout.depths, strict=True)
            for index in range(depth)
        ]
        channels = iter(self.call(model, inputs, names))
        size = [side // layout.stride for side in next(iter(images.values())).shape[:2]]
        return [
            DeviceImage(self.node("Concat", *(next(channels) for _ in range(depth)), axis=1), (*size, depth))
            for depth in layout.depths
        ]

    def fetch(self, *groups: Sequence[DeviceImage]) -> list[list[Array]]:
        """Run all that was recorded, and return those groups of images. Raises what `Runner.run` raises.

        An image that is in two groups is downloaded once, and both get the same array.
        """
        images = list({image.name: image for group in groups for image in group}.values())
        for index, image in enumerate(images):
            # Flatten keeps onnxruntime from moving the transposition past the cast. WebGPU cannot transpose bytes.
            rows = self.node("Flatten", self.channels_last(image.name), axis=2)
            self.node("Cast", rows, name=f"output{index}", to=_BYTE)
            self.parts.append(wire.graph_output(f"output{index}", np.uint8, (None, None)))
        growth = max(math.prod(image.shape[:2]) for image in images) / max(map(area, self._inputs.values()))
        results = self._runner.run(_joined(self._name, tuple(self.parts), math.ceil(growth**0.5)), self._inputs)
        by_name = {image.name: result.reshape(image.shape) for result, image in zip(results, images, strict=True)}
        return [[by_name[image.name] for image in group] for group in groups]
