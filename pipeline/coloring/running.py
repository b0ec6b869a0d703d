"""Running a compiled graph over whole images, piece by piece."""

import functools
import threading
from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple

import numpy as np

from tilewright.pipeline.coloring.planes import COARSEST, Compiled, Planes, compile_graph
from tilewright.pipeline.imaging.pixels import Array, Wrap
from tilewright.pipeline.inference.conditioning import merge, split
from tilewright.pipeline.inference.pieces import Piece
from tilewright.pipeline.inference.runner import Runner
from tilewright.pipeline.inference.style import Style, derived

_compiling = threading.Lock()


class Graph(NamedTuple):
    describe: Callable[..., Mapping[str, Planes]]
    arguments: tuple[Hashable, ...]
    outputs: tuple[str, ...]


@functools.lru_cache(maxsize=64)
def _compiled(graph: Graph) -> tuple[Compiled, Style, list[int]]:
    described = graph.describe(*graph.arguments)
    compiled = compile_graph({name: described[name] for name in graph.outputs})
    return compiled, derived(graph.describe.__name__, compiled.model), [described[n].channels for n in graph.outputs]


def run_graph(
    graph: Graph, images: Mapping[str, Array], numbers: Mapping[str, float], wrap: Wrap, runner: Runner
) -> list[Array]:
    """Its outputs, at the size of the first image, whose sides must be multiples of `COARSEST`."""
    with _compiling:
        compiled, network, depths = _compiled(graph)
    height, width = next(iter(images.values())).shape[:2]
    results = [np.empty((height, width, depth), np.uint8) for depth in depths]
    given = {name: np.array([numbers[name]], np.float32) for name in compiled.numbers}

    def work(piece: Piece) -> None:
        inputs = {
            name: split(piece.with_margin(images[name], port.margin, wrap, port.stride))
            for name, port in compiled.images.items()
        }
        for result, planes in zip(results, runner.run(network, inputs | given), strict=True):
            piece.store(result, merge(planes))

    runner.for_each_piece(height, width, COARSEST, work)
    return results
