"""Enlarging a painting from its canvas, so that it is still paint up close: with clean edges, and bristles or paper.

At full size, each pixel takes the colour of its own side of an edge, as in a shock filter. Streaks that run along the
strokes sway that choice, so a hard edge frays a little and a soft one becomes dry brushwork.

A GPU does this in floats. The CPU does the same with OpenCV in 8 bits, since a graph would take it much longer.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from tilewright.exporters.style_file import Look
from tilewright.pipeline.coloring.bristles import SPREAD, ZERO, grain_tiles
from tilewright.pipeline.coloring.edges import FARTHEST
from tilewright.pipeline.imaging.pixels import BOTH, Array, Wrap, channels
from tilewright.pipeline.inference.graph.fusion import DeviceImage, FusedGraph
from tilewright.pipeline.inference.pieces import Piece, cover
from tilewright.pipeline.inference.runner import Runner

REACH = 64  # pixels of the canvas that one pixel of the result depends on, at most, with its lettering

_SHOWS_PAPER = 0.2  # from this `Look.paper` on
_CPU_PIECE = 512
_MARGIN = 2  # that bicubic interpolation reads
_FRAY = 0.2  # how far a bristle moves an edge, in pixels of the canvas
_GRAIN_CONTRAST = 0.022  # of the paint's lightness


class Enlargement(NamedTuple):
    """An enlargement holds the whole factor by which a canvas grows, and the grain that it gets."""

    factor: int
    tiles: Sequence[Array]  # of the grain, by direction
    gain: float  # from `side` to the pale side's share
    fray: float  # from the grain to that share
    contrast: float  # from the grain to the paint's lightness

    @classmethod
    def of(cls, canvas: Sequence[int], full: Sequence[int], look: Look) -> "Enlargement":
        """Plans the way from one shape to about another. A whole factor is several times as fast as any other."""
        factor, paper = max(2, math.ceil(max(full[:2]) / max(canvas[:2]) - 0.15)), look.paper >= _SHOWS_PAPER
        roughness = 0 if look.tones else look.bristles * (0.85 if paper else 1) / SPREAD
        tiles = grain_tiles(factor * canvas[0], factor * canvas[1], factor, paper)
        # An edge becomes two pixels wide.
        return cls(
            factor, tiles, FARTHEST * factor, 127 * _FRAY * factor * roughness, ZERO * _GRAIN_CONTRAST * roughness
        )

    def area_of(self, piece: Piece) -> Piece:
        return Piece(*(self.factor * value for value in piece))


def _like(plane: Array, pixels: Array) -> Array:
    return cv2.cvtColor(plane, cv2.COLOR_GRAY2RGB) if channels(pixels).shape[2] == 3 else plane


def _mixed(first: Array, second: Array, share: Array) -> Array:
    """Returns 8-bit `first` where the one channel of `share` is 0, and `second` where it is 255."""
    share = _like(share, first)
    return cv2.add(cv2.multiply(first, ~share, scale=1 / 255), cv2.multiply(second, share, scale=1 / 255))


def _on_cpu(edges: Sequence[Array], area: Piece, plan: Enlargement) -> list[Array]:
    (side, direction, *ends), (factor, tiles, gain, fray, contrast) = edges, plan

    def larger(pixels: Array, how: int = cv2.INTER_CUBIC) -> Array:
        spare = _MARGIN * factor
        return cv2.resize(pixels, None, fx=factor, fy=factor, interpolation=how)[spare:-spare, spare:-spare]

    grain, directions = area.with_margin(tiles[0], 0, BOTH), larger(direction, cv2.INTER_NEAREST)
    for index, tile in enumerate(tiles[1:], 1):
        cv2.copyTo(area.seen_in(tile, 0, BOTH), (directions == index).view(np.uint8), grain)
    share = cv2.addWeighted(larger(side), gain, grain, fray, ZERO * (1 - gain - fray))
    sheen = cv2.convertScaleAbs(grain, alpha=contrast, beta=ZERO * (1 - contrast))
    return [
        channels(cv2.multiply(_mixed(larger(dark), larger(pale), share), _like(sheen, dark), scale=1 / ZERO))
        for dark, pale in zip(ends[::2], ends[1::2], strict=True)
    ]


def _on_gpu(graph: FusedGraph, edges: Sequence[str], area: Piece, plan: Enlargement) -> list[DeviceImage]:
    (side, direction, *ends), (factor, tiles, gain, fray, contrast) = edges, plan

    def larger(planes: str, mode: str = "cubic") -> str:
        resized = graph.node("Resize", planes, "", np.array([1, 1, factor, factor], np.float32), mode=mode)
        return graph.as_bytes(graph.node("Slice", resized, [_MARGIN * factor] * 2, [-_MARGIN * factor] * 2, [2, 3]))

    def line(planes: str, slope: float, offset: float) -> str:
        return graph.node("Add", graph.node("Mul", planes, np.float32(slope)), np.float32(offset))

    grain = graph.tiled(
        tiles, graph.node("Clip", larger(direction, "nearest"), np.float32(0), np.float32(len(tiles) - 1)), area
    )
    share = graph.as_bytes(graph.node("Add", line(larger(side), gain, ZERO * (1 - gain - fray)), line(grain, fray, 0)))
    share = line(share, 1 / 255, 0)
    sheen = line(graph.as_bytes(line(grain, contrast, ZERO * (1 - contrast))), 1 / ZERO, 0)
    layers = []
    for dark, pale, depth in zip(map(larger, ends[::2]), map(larger, ends[1::2]), (3, 1), strict=False):
        mixed = graph.node("Add", dark, graph.node("Mul", graph.node("Sub", pale, dark), share))
        layers.append(DeviceImage(graph.as_bytes(graph.node("Mul", mixed, sheen)), (area.height, area.width, depth)))
    return layers


def enlarged_in_graph(graph: FusedGraph, edges: Sequence[DeviceImage], plan: Enlargement) -> list[DeviceImage]:
    """Does as `enlarged`, to edges that are on the GPU already."""
    whole = plan.area_of(Piece(0, 0, *edges[0].shape[:2]))
    return _on_gpu(graph, [graph.with_margin(layer, _MARGIN) for layer in edges], whole, plan)


def enlarged(edges: Sequence[Array], plan: Enlargement, wrap: Wrap, runner: Runner) -> list[Array]:
    """Returns each layer that `find_edges` was given, `plan.factor` times the size."""
    height, width = edges[0].shape[:2]
    results = [np.empty((plan.factor * height, plan.factor * width, end.shape[2]), np.uint8) for end in edges[2::2]]

    def work(piece: Piece) -> None:
        parts, area = [piece.seen_in(layer, _MARGIN, wrap) for layer in edges], plan.area_of(piece)
        if runner.device().name == "cpu":
            layers = _on_cpu(parts, area, plan)
        else:
            graph = FusedGraph("enlarging", wrap, runner)
            (layers,) = graph.fetch(_on_gpu(graph, [graph.upload(part).name for part in parts], area, plan))
        for result, layer in zip(results, layers, strict=True):
            area.store(result, layer)

    def attempt(side: int) -> None:
        runner.each(work, cover(height, width, max(8, side // plan.factor), 1))

    if runner.device().name == "cpu":
        # The pieces are the same on every machine, since OpenCV may round differently near their borders.
        attempt(_CPU_PIECE)
    else:
        runner.with_room(plan.factor * max(height, width), attempt)
    return results
