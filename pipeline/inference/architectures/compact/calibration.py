"""How int8 runs on this CPU, and the range of values that each layer of a compact network needs."""

import functools
from typing import Literal

import numpy as np

from tilewright.exporters import onnx_wire as wire
from tilewright.pipeline.imaging.noise import fractal_noise
from tilewright.pipeline.imaging.pixels import BOTH, Array, window
from tilewright.pipeline.inference.conditioning import INPUT_LIMIT, NOISE_STRIDE, as_planes, noise_field
from tilewright.pipeline.inference.devices import open_session
from tilewright.pipeline.settings import Precision
from tilewright.pipeline.system import is_x86

Arithmetic = Literal["floats", "int8", "int8 with VNNI"]

_SIDE = 128
# A small sample misses the peaks, and clipping them does more harm than a coarser step.
_HEADROOM = {1: 1.6, 3: 2.0}  # by channels


@functools.cache
def has_vnni() -> bool:
    """Without VNNI, x86 adds pairs of products in 16 bits, which weights of 8 bits can saturate."""
    if not is_x86():
        return False
    constants = {"one": np.float32(1), "zero": np.uint8(0), "none": np.int8(0), "step": np.float32(255 * 16)}
    parts = [
        wire.graph_input("x", np.uint8, (1, 16, 1, 1)),
        wire.initializer("w", np.full((16, 16, 1, 1), 127, np.int8)),
        *(wire.initializer(name, np.asarray(value)) for name, value in constants.items()),
        wire.node("QLinearConv", ["x", "one", "zero", "w", "one", "none", "step", "zero"], "y", {}),
        wire.graph_output("y", np.uint8, (1, 16, 1, 1)),
    ]
    session = open_session(wire.model(parts, {"": 17}), "cpu")
    return bool((session.run(None, {"x": np.full((1, 16, 1, 1), 255, np.uint8)})[0] == 127).all())


def arithmetic_for(precision: Precision) -> Arithmetic:
    """Return the form of a compact network that this CPU runs at that precision."""
    if precision == "float" or not is_x86():
        return "floats"
    return "int8 with VNNI" if has_vnni() else "int8" if precision == "int8" else "floats"


def _sample(channels: int) -> Array:
    """Grain, smooth slopes, flat ground and hard edges, at the contrasts that a network is fed."""

    def noise(cell: int, octaves: int, *seed: int) -> Array:
        return fractal_noise(_SIDE, (cell, cell), octaves, *seed)

    lines = sum(np.sign(noise(12, 1, axis).mean(axis, keepdims=True)) * noise(40, 1, 5, axis) for axis in (0, 1))
    grey = np.sign(noise(24, 2, 0)) * noise(48, 1, 1) + noise(8, 3, 2) * noise(40, 1, 3).clip(0, 1.5) + lines
    planes = [grey + (channels > 1) * noise(24, 3, 4, index % channels) for index in range(3)]
    return np.dstack(planes).clip(-INPUT_LIMIT, INPUT_LIMIT)


def ranges(network: wire.Contents, reach: int, channels: int) -> dict[str, Array]:
    """Each channel's greatest value after each convolution, by its layer's name, and each sum (`sum0`...)."""
    named = {s.inputs[1].removesuffix(".weight"): s.output for s in network.steps if s.operator == "Conv"}
    named |= {f"sum{index}": s.output for index, s in enumerate(s for s in network.steps if s.operator == "Add")}
    inputs = {}
    for name, pixels, margin in (
        ("image", _sample(channels), reach),
        ("noise", noise_field(_SIDE, _SIDE, 0), reach // NOISE_STRIDE),
    ):
        side = len(pixels) + 2 * margin
        inputs[name] = as_planes(window(pixels, -margin, -margin, side, side, BOTH))
    parts = [
        *(wire.graph_input(name, np.float32, planes.shape) for name, planes in inputs.items()),
        network.body,
        *(wire.graph_output(output, np.float32, [None] * 4) for output in named.values()),
    ]
    results = open_session(wire.model(parts, {"": network.opset}), "cpu").run(None, inputs)
    return {name: _HEADROOM[channels] * planes.max((0, 2, 3)) for name, planes in zip(named, results, strict=True)}
