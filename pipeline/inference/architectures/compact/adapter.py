"""Running a compact style network with 8 bits in and out: in int8 where that pays, and otherwise in floats."""

import functools
import threading

import numpy as np

from tilewright.exporters import onnx_wire as wire
from tilewright.pipeline.imaging.pixels import BOTH, Array, Wrap
from tilewright.pipeline.inference.architectures.compact import calibration
from tilewright.pipeline.inference.architectures.compact.float_graph import as_stored, in_floats
from tilewright.pipeline.inference.architectures.compact.int8_graph import quantized, unfolded
from tilewright.pipeline.inference.architectures.compact.topology import TILE_MARGIN, can_rebuild
from tilewright.pipeline.inference.conditioning import FEED_ZERO, NOISE_STEP, NOISE_STRIDE, noise_field
from tilewright.pipeline.inference.graph.fusion import DeviceImage, FusedGraph
from tilewright.pipeline.inference.model import Model, graph_model
from tilewright.pipeline.inference.pieces import Piece, cover
from tilewright.pipeline.inference.runner import CPU_PIECE, Runner, largest_piece
from tilewright.pipeline.settings import Precision

_KEPT_NOISE_PIXELS = 2048**2
_CPU_OPSET = 19  # for the Pad that wraps
# Textures start together, and would each make the same graph.
_making = threading.Lock()


@functools.lru_cache(maxsize=16)
def _noise(height: int, width: int, seed: int, as_bytes: bool) -> Array:
    noise = noise_field(height, width, seed)
    return (noise / NOISE_STEP + FEED_ZERO + 0.5).clip(0, 255).astype(np.uint8) if as_bytes else noise


def kept_noise(height: int, width: int, seed: int, as_bytes: bool) -> Array:
    """Return the noise for that size and seed. It is cached, since a zone's textures share a seed and a few sizes."""
    return (_noise if height * width <= _KEPT_NOISE_PIXELS else _noise.__wrapped__)(height, width, seed, as_bytes)


@functools.lru_cache(maxsize=32)
def _contents(style: Model) -> wire.Contents:
    return wire.contents(style.data)


@functools.lru_cache(maxsize=32)
def is_rebuildable(style: Model) -> bool:
    """Say whether this is a compact network as it was exported, which can be rewritten and fused."""
    return style.metadata.arch == "compact" and can_rebuild(_contents(style))


@functools.lru_cache(maxsize=32)
def _ranges(style: Model, channels: int) -> dict[str, Array]:
    return calibration.ranges(_contents(style), style.metadata.reach, channels)


@functools.lru_cache(maxsize=64)
def _graph(style: Model, channels: int, margin: int, arithmetic: calibration.Arithmetic, opset: int) -> Model:
    network = _contents(style)
    if not is_rebuildable(style):
        return graph_model(style.name, as_stored(network, channels, "noise" in style.inputs))
    if arithmetic == "floats":
        return graph_model(style.name, in_floats(network.weights, channels, margin, opset))
    ranges, vnni = _ranges(style, channels), arithmetic == "int8 with VNNI"
    return graph_model(style.name, quantized(network.weights, ranges, channels, margin, vnni=vnni))


def paint_compact(feed: Array, style: Model, wrap: Wrap, seed: int, precision: Precision, runner: Runner) -> Array:
    """Paint 8-bit RGB from a feed of one or three channels."""
    height, width, channels = feed.shape
    reach, multiple = style.metadata.reach, style.metadata.multiple
    noise = kept_noise(height + -height % multiple, width + -width % multiple, seed, True)
    result = np.empty((height, width, 3), np.uint8)

    def work(network: Model, margin: int, int8: bool, piece: Piece) -> None:
        # In int8, two more columns make whole groups of four.
        inputs = {"feed": piece._replace(width=piece.width + 2 * int8).with_margin(feed, margin, wrap)[None]}
        if "noise" in style.inputs:
            inputs["grain"] = piece.with_margin(noise, margin // NOISE_STRIDE, BOTH, NOISE_STRIDE)[None]
        (painted,) = runner.run(network, inputs)
        spare = 2 if painted.ndim == 5 else 0
        pixels = unfolded(painted) if int8 else painted.reshape(piece.height + 2 * spare, -1, 3)
        piece.store(result, pixels[spare:, spare:])

    def attempt(side: int) -> None:
        on_cpu = runner.device().name == "cpu"
        with _making:
            # Not every GPU's provider can wrap a layer.
            adapts = on_cpu and is_rebuildable(style)
            arithmetic = calibration.arithmetic_for(precision) if adapts else "floats"
            most = largest_piece(side)
            is_whole = adapts and all(wrap) and max(height, width) <= most
            margin = TILE_MARGIN if is_whole else reach
            network = _graph(style, channels, margin, arithmetic, _CPU_OPSET if on_cpu else wire.GPU_OPSET)
        pieces = cover(height, width, most if is_whole else side, multiple)
        runner.each(functools.partial(work, network, margin, arithmetic != "floats"), pieces)

    runner.with_room(max(height, width, CPU_PIECE), attempt)
    return result


def paint_fused(graph: FusedGraph, feed: DeviceImage, style: Model, seed: int) -> DeviceImage:
    """Add to `graph` what `paint_compact` does, for a style that `is_rebuildable` and a feed of whole `multiple`s."""
    (height, width, channels), reach = feed.shape, style.metadata.reach
    with _making:
        network = _graph(style, channels, reach, "floats", wire.GPU_OPSET)
    noise = kept_noise(height, width, seed, True)
    inputs: dict[str, str | Array] = {
        "feed": graph.channels_last(graph.with_margin(feed, reach)),
        "grain": Piece(0, 0, height, width).with_margin(noise, reach // NOISE_STRIDE, BOTH, NOISE_STRIDE)[None],
    }
    (in_rows,) = graph.call(network, inputs, ["painted"])
    pixels = graph.node("Reshape", graph.node("Flatten", in_rows, axis=3), [0, -1, 3])
    planes = graph.node("Transpose", graph.node("Unsqueeze", pixels, [0]), perm=(0, 3, 1, 2))
    return DeviceImage(graph.node("Slice", planes, [2, 2], [-2, -2], [2, 3]), (height, width, 3))
