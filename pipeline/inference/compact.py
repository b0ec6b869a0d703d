"""Running a compact style network with 8 bits in and out: in int8 where that pays, and otherwise in floats."""

import functools
import threading

import cv2
import numpy as np

from tilewright.exporters import onnx_wire as wire
from tilewright.pipeline.imaging.pixels import BOTH, Array, Wrap
from tilewright.pipeline.inference import calibrating, devices
from tilewright.pipeline.inference.conditioning import (
    FEED_STEP,
    FEED_ZERO,
    NOISE_CHANNELS,
    NOISE_STEP,
    NOISE_STRIDE,
    noise_field,
)
from tilewright.pipeline.inference.pieces import Piece, cover
from tilewright.pipeline.inference.quantizing import can_quantize, quantized
from tilewright.pipeline.inference.runner import CPU_PIECE, Runner
from tilewright.pipeline.inference.style import Style, derived
from tilewright.pipeline.settings import Precision

_KEPT_NOISE_PIXELS = 2048**2
# Textures start together, and would each make the same graph.
_making = threading.Lock()


@functools.lru_cache(maxsize=16)
def _noise(height: int, width: int, seed: int, as_bytes: bool) -> Array:
    noise = noise_field(height, width, seed)
    return (noise / NOISE_STEP + FEED_ZERO + 0.5).clip(0, 255).astype(np.uint8) if as_bytes else noise


def kept_noise(height: int, width: int, seed: int, as_bytes: bool) -> Array:
    """A zone's textures share a seed and a few sizes."""
    return (_noise if height * width <= _KEPT_NOISE_PIXELS else _noise.__wrapped__)(height, width, seed, as_bytes)


@functools.lru_cache(maxsize=32)
def _in_floats(style: Style, channels: int) -> Style:
    """The style's own graph, between conversions from and to 8 bits."""
    network = wire.contents(style.model)
    parts = [network.body]

    def node(operator: str, *operands: str | float, name: str = "", **attributes: wire.Attribute) -> str:
        name = name or f"8-bit.{len(parts)}"
        names = [operand if isinstance(operand, str) else f"{name}.{index}" for index, operand in enumerate(operands)]
        for constant, operand in zip(names, operands, strict=True):
            if not isinstance(operand, str):
                parts.append(wire.initializer(constant, np.array(operand, np.float32)))
        parts.append(wire.node(operator, names, name, attributes))
        return name

    def taken(name: str, depth: int, step: float) -> str:
        parts.append(wire.graph_input(name, np.uint8, (1, None, None, depth)))
        floats = node("Cast", name, to=wire.element_type(np.float32))
        return node("Transpose", node("Mul", node("Sub", floats, FEED_ZERO), step), perm=(0, 3, 1, 2))

    node("Concat", *[taken("feed", channels, FEED_STEP)] * (3 // channels), name="image", axis=1)
    if "noise" in style.inputs:
        node("Identity", taken("grain", NOISE_CHANNELS, NOISE_STEP), name="noise")
    levels = node("Add", node("Mul", node("Transpose", network.output, perm=(0, 2, 3, 1)), 255), 0.5)
    node("Cast", node("Clip", levels, 0, 255), name="painted", to=wire.element_type(np.uint8))
    parts.append(wire.graph_output("painted", np.uint8, (1, None, None, 3)))
    return derived(style.name, wire.model(parts, {"": network.opset}))


@functools.lru_cache(maxsize=32)
def _calibrated(style: Style, channels: int) -> tuple[dict[str, Array], dict[str, Array]] | None:
    network = wire.contents(style.model)
    if style.metadata.arch != "compact" or not can_quantize(network):
        return None
    return network.weights, calibrating.ranges(network, style.metadata.reach, channels)


@functools.lru_cache(maxsize=64)
def _in_int8(style: Style, channels: int, reach: int) -> Style | None:
    calibrated = _calibrated(style, channels)
    return derived(style.name, quantized(*calibrated, channels, reach)) if calibrated else None


def paint_compact(feed: Array, style: Style, wrap: Wrap, seed: int, precision: Precision, runner: Runner) -> Array:
    """8-bit RGB from a feed of one or three channels."""
    height, width, channels = feed.shape
    reach, multiple = style.metadata.reach, style.metadata.multiple
    noise = kept_noise(height + -height % multiple, width + -width % multiple, seed, True)
    result = np.empty((height, width, 3), np.uint8)

    def in_floats(piece: Piece) -> None:
        inputs = {"feed": piece.with_margin(feed, reach, wrap)[None]}
        if "noise" in style.inputs:
            inputs["grain"] = piece.with_margin(noise, reach // NOISE_STRIDE, BOTH, NOISE_STRIDE)[None]
        with _making:
            network = _in_floats(style, channels)
        piece.store(result, runner.run(network, inputs)[0][0])

    def in_int8(network: Style, margin: int, piece: Piece) -> None:
        # Two more columns make whole groups of four.
        image = piece._replace(width=piece.width + 2).with_margin(feed, margin, wrap)
        grain = piece.with_margin(noise, margin // NOISE_STRIDE, BOTH, NOISE_STRIDE)
        inputs = {"image": image.reshape(1, len(image), -1, 4 * channels), "noise": grain[None]}
        area = piece.area_in(result)
        cv2.cvtColor(runner.run(network, inputs)[0][0, : area.shape[0], : area.shape[1]], cv2.COLOR_RGBA2RGB, area)

    def attempt(side: int) -> None:
        # Whole, a tile needs no margin. With few cores that is worth more than spreading it over them.
        most = 2 * side if side == CPU_PIECE and devices.cpu_count() <= 2 else side
        margin = 1 if all(wrap) and max(height, width) <= most else reach
        network = None
        if precision == "auto" and runner.device().name == "cpu":
            with _making:
                network = _in_int8(style, channels, margin) if calibrating.int8_pays() else None
        if network:
            pieces = cover(height, width, most if margin == 1 else side, multiple)
            runner.each(functools.partial(in_int8, network, margin), pieces)
        else:
            runner.each(in_floats, cover(height, width, side, multiple))

    runner.with_room(max(height, width, CPU_PIECE), attempt)
    return result
