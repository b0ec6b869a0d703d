"""Relief turns the style's brush marks into a surface that catches the light, in normals, height and roughness."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import cv2
import numpy as np

from tilewright.pipeline.coloring.coats import aligned
from tilewright.pipeline.coloring.material_mode import FLAT
from tilewright.pipeline.imaging.image_file import read_data
from tilewright.pipeline.imaging.pixels import NEITHER, Array, Wrap, channels, strips, white, window
from tilewright.pipeline.imaging.png import comment_of, encode_png
from tilewright.pipeline.imaging.resample import resize, resize_like
from tilewright.pipeline.inference.graph.execution import Graph, run_graph
from tilewright.pipeline.inference.graph.fusion import FusedGraph
from tilewright.pipeline.inference.graph.planes import COARSEST, Planes, image, number, stack
from tilewright.pipeline.inference.runner import Runner
from tilewright.pipeline.roles.words import Content

# At `relief: 1`, for each level of the marks' height: its rise in pixels, and the levels of 255 that it adds to a map.
_RISE = 0.024
_SHIFTS: dict[Content, float] = {"height": 0.15, "roughness": -0.25, "smoothness": 0.25}

Values = TypeVar("Values", Planes, Array)


class Marks(NamedTuple):
    """The height of a colour map's brush marks."""

    height: Array  # one 8-bit channel, which is `FLAT` where there are none
    zoom: float = 1.0  # pixels to one of the canvas

    def to_png(self) -> bytes:
        return encode_png(self.height, repeats=False, comment="" if self.zoom == 1 else repr(self.zoom))

    @classmethod
    def from_png(cls, png: bytes) -> "Marks":
        return cls(read_data(png, lambda _: None), float(comment_of(png) or 1))


def _unit(vector: Sequence[Values], root: Callable[[Values], Values]) -> list[Values]:
    x, y, z = vector
    scale = 1 / root(x * x + y * y + z * z + 1e-12)
    return [x * scale, y * scale, z * scale]


def _reoriented(base: Sequence[Values], detail: Sequence[Values], root: Callable[[Values], Values]) -> list[Values]:
    """Rotates `detail` by the turn that takes a flat normal to `base`. Both a graph and NumPy run this."""
    (x, y, z), (u, v, w) = _unit(base, root), detail
    share = w - (x * u + y * v) / (z + 1.0001)
    return _unit([x * share + u, y * share + v, (z + 1) * share - w], root)


def bumps(brush: float, zoom: float) -> dict[str, Planes]:
    """Describes the graph that makes the marks' own normals, with green up. 128 is exactly level."""
    # The finest octave is the paint's grain, which would only glitter.
    marks = image("marks", 1).at(2).blur(0.5 * brush * zoom**0.6)
    # Marks from a canvas are wider, and so must be higher; but not in proportion, since their edges are sharper.
    # Enlarging the heights instead of their slopes would leave facets.
    slope = (marks.gradient() * (number("relief") * (_RISE * brush * zoom**0.75 / (2 * marks.stride)))).at(1)
    scale = 127 / ((slope * slope).total() + 1).sqrt()
    return {"normal": stack(FLAT - slope[0] * scale, FLAT + slope[1] * scale, FLAT + scale)}


def blend(directx: bool) -> dict[str, Planes]:
    base, detail = image("base", 3) - 127.5, (image("bumps", 3) - FLAT) * [1, -1 if directx else 1, 1]
    turned = _reoriented([base[i] for i in range(3)], [detail[i] for i in range(3)], Planes.sqrt)
    return {"normal": stack(*turned) * 127.5 + 127.5}


def normals_of(marks: Marks, relief: float, brush: float, wrap: Wrap, runner: Runner) -> Array:
    """Returns the 8-bit normal map of the marks, with green up."""
    graph = Graph(bumps, (brush, marks.zoom), ("normal",))
    (normals,) = run_graph(graph, {"marks": aligned(marks.height, wrap)}, {"relief": relief}, wrap, runner)
    return resize_like(normals, marks.height, wrap)


def _padded(pixels: Array) -> Array:
    height, width = (side + -side % COARSEST for side in pixels.shape[:2])
    return pixels if pixels.shape[:2] == (height, width) else window(pixels, 0, 0, height, width, NEITHER)


def blended(normals: Array, marks: Array, directx: bool, wrap: Wrap, runner: Runner) -> Array:
    """Lays the normals of the `marks` over `normals`, which keep their size, depth and alpha."""
    marks = resize(marks, normals.shape[1], normals.shape[0], wrap, cv2.INTER_LINEAR)
    if normals.dtype == np.uint8:
        images = {"base": _padded(normals), "bumps": _padded(marks)}
        (result,) = run_graph(Graph(blend, (directx,), ("normal",)), images, {}, NEITHER, runner)
        result = np.ascontiguousarray(result[: len(normals), : normals.shape[1]])
        return result if normals.shape[2] == 3 else np.dstack([result, normals[..., 3]])
    result, middle = normals.copy(), np.float32(white(normals.dtype) / 2)
    for rows in strips(normals, 1 << 15):
        base = [plane - middle for plane in cv2.split(normals[rows])[:3]]
        u, v, w = (plane - np.float32(FLAT) for plane in cv2.split(marks[rows]))
        for index, plane in enumerate(_reoriented(base, [u, -v if directx else v, w], np.sqrt)):
            result[rows, :, index] = np.clip(plane * middle + (middle + 0.5), 0, 2 * middle)
    return result


def embossed(
    normals: Array, marks: Marks, relief: float, brush: float, directx: bool, wraps: tuple[Wrap, Wrap], runner: Runner
) -> Array:
    """Does `normals_of` and `blended`, in one call if a GPU can. `wraps` are those of the marks and of the normals."""

    def fused() -> Array:
        graph = FusedGraph("relief", wraps[0], runner)
        (own,) = graph.run_graph(
            Graph(bumps, (brush, marks.zoom), ("normal",)), {"marks": graph.upload(marks.height)}, {"relief": relief}
        )
        images = {"base": graph.upload(normals[..., :3]), "bumps": own}
        [[result]] = graph.fetch(graph.run_graph(Graph(blend, (directx,), ("normal",)), images, {}))
        return result if normals.shape[2] == 3 else np.dstack([result, normals[..., 3]])

    height, width = normals.shape[:2]
    fits = (
        normals.dtype == np.uint8
        and marks.height.shape[:2] == (height, width)
        and height % COARSEST == width % COARSEST == 0
    )
    if fits and (result := runner.whole(height, width, fused)) is not None:
        return result
    return blended(normals, normals_of(marks, relief, brush, wraps[0], runner), directx, wraps[1], runner)


def shifted(pixels: Array, contents: Sequence[Content], marks: Marks, relief: float, wrap: Wrap) -> Array:
    """Makes raised paint higher and a little glossier. `contents` says what each channel of `pixels` holds."""
    if not _SHIFTS.keys() & contents:
        return pixels
    height, result = resize_like(marks.height, pixels, wrap), np.empty_like(pixels)
    depth = cv2.CV_8U if pixels.dtype == np.uint8 else cv2.CV_16U
    gains = [_SHIFTS.get(content, 0) * relief * white(pixels.dtype) / 255 for content in contents]
    for rows in strips(pixels):
        planes = [
            cv2.addWeighted(plane, 1, height[rows, :, 0], gain, -FLAT * gain, dtype=depth) if gain else plane
            for plane, gain in zip(cv2.split(pixels[rows]), gains, strict=True)
        ]
        result[rows] = channels(cv2.merge(planes))
    return result
