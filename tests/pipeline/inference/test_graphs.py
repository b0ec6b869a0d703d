"""The graphs that Tilewright makes itself: int8 networks, and the colouring."""

import os
import pickle
import subprocess
import sys
from contextlib import closing

import cv2
import numpy as np
import pytest
from support import run, save, texture
from support.gpus import COMPARE

from tilewright import presets
from tilewright.exporters import onnx_wire
from tilewright.exporters.style_file import Look
from tilewright.pipeline.coloring.coats import fed
from tilewright.pipeline.coloring.edges import edges
from tilewright.pipeline.coloring.feed import feed
from tilewright.pipeline.coloring.material_mode import material
from tilewright.pipeline.coloring.palette_mode import palette
from tilewright.pipeline.imaging.metrics import shrunk
from tilewright.pipeline.imaging.pixels import BOTH
from tilewright.pipeline.inference.architectures.compact import adapter, calibration
from tilewright.pipeline.inference.architectures.compact.float_graph import as_stored, in_floats
from tilewright.pipeline.inference.conditioning import Levels
from tilewright.pipeline.inference.graph.compiler import compile_graph
from tilewright.pipeline.inference.model import load_model, parse_model
from tilewright.pipeline.inference.runner import Runner
from tilewright.pipeline.job import Recipe
from tilewright.pipeline.rendering.paint import apply_coloring, run_network
from tilewright.pipeline.settings import DEFAULTS
from tilewright.pipeline.system import is_x86

STYLES = presets.style_files()
STYLES |= {f"{name} 3": path for name, path in presets.style_files(3).items() if path != STYLES[name]}
on_x86 = pytest.mark.skipif(not is_x86(), reason="needs an x86 CPU")


def painted(style, precision, channels=1, size=(192, 192), piece=None):
    source = np.ascontiguousarray(texture("brick", 192)[: size[0], : size[1]])
    with closing(Runner("cpu", piece=piece)) as runner:
        given = fed(source, BOTH, runner) if channels == 1 else Levels.of(source).feed(source)
        return adapter.paint_compact(given, style, BOTH, 0, precision, runner)


def graphs():
    described = feed(), material(Look(tones=8, paper=0.2, follow=0.5), 1.0), palette(1.0, recolors=True, holds=True)
    described += (edges(),)
    return [compile_graph(outputs) for outputs in described]


@on_x86
@pytest.mark.parametrize(("channels", "narrow"), [(1, False), (3, False), (1, True), (3, True)])
@pytest.mark.parametrize("name", STYLES)
def test_int8_paints_the_same_picture(monkeypatch, name, channels, narrow):
    if narrow:
        monkeypatch.setattr(calibration, "has_vnni", lambda: False)
    exact, quick = (painted(load_model(STYLES[name]), precision, channels) for precision in ("float", "int8"))
    assert not np.array_equal(exact, quick)
    assert abs(exact.mean((0, 1)) - quick.mean((0, 1))).max() < 3
    assert quick.std((0, 1)) == pytest.approx(exact.std((0, 1)), rel=0.05)
    assert np.corrcoef(*(shrunk(rgb, 4)[..., 1].ravel() for rgb in (exact, quick)))[0, 1] > 0.93


@on_x86
def test_without_vnni_no_pair_of_products_can_saturate(monkeypatch):
    # A CPU with VNNI paints well with wider weights too, so only the graph can show them.
    monkeypatch.setattr(calibration, "has_vnni", lambda: False)
    graph = adapter._graph(load_model(STYLES["storm"]), 1, 79, calibration.arithmetic_for("int8"), 19)
    network = onnx_wire.contents(graph.data)
    kernels = [network.weights[step.inputs[3]] for step in network.steps if step.operator == "QLinearConv"]
    assert 2 * 255 * max(abs(kernel.astype(int)).max() for kernel in kernels) < 2**15


def test_without_vnni_auto_is_float(monkeypatch):
    monkeypatch.setattr(calibration, "has_vnni", lambda: False)
    assert np.array_equal(*(painted(load_model(STYLES["storm"]), precision) for precision in ("float", "auto")))


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("name", ["storm", "cel"])
def test_a_style_that_another_tool_has_rewritten_runs_as_stored_and_paints_the_same(name, channels):
    model = STYLES[name].read_bytes().replace(b"to_half.weight", b"renamed.weight")
    stored = painted(parse_model("x", model), "auto", channels)
    difference = abs(stored.astype(int) - painted(load_model(STYLES[name]), "float", channels))
    # Only sums in another order, which now and then round the other way.
    assert difference.max() <= 1
    assert difference.mean() < 0.001


@pytest.mark.parametrize(("precision", "narrow"), [("int8", False), ("int8", True), ("float", False)])
@pytest.mark.parametrize("size", [(8, 16), (24, 8), (136, 192)])
def test_a_tile_painted_whole_equals_its_pieces(monkeypatch, size, precision, narrow):
    if narrow:
        monkeypatch.setattr(calibration, "has_vnni", lambda: False)
    style = load_model(STYLES["storm"])
    whole, in_pieces = (painted(style, precision, size=size, piece=piece) for piece in (None, max(size) // 2))
    assert np.array_equal(whole, in_pieces)


@pytest.mark.parametrize("size", [(8, 8), (40, 72), (136, 200)])
@pytest.mark.parametrize("keys", [{}, {"brush": 2.5}, {"coloring": "palette"}])
def test_interpolating_by_convolution_gives_what_resize_does(monkeypatch, size, keys):
    source, style = np.ascontiguousarray(texture("brick", 256)[: size[0], : size[1]]), load_model(STYLES["storm"])
    recipe, results = Recipe("color", BOTH, strength=1, **{**DEFAULTS[2], **keys}), []
    with closing(Runner("cpu")) as runner:
        painting = run_network(source, style, recipe, runner)
        for by_convolution in (True, False):
            monkeypatch.setattr(
                "tilewright.pipeline.inference.graph.execution.is_x86", lambda answer=by_convolution: answer
            )
            colored = apply_coloring(painting, style, recipe, runner, height=True)
            results.append(np.dstack([*colored, fed(source, BOTH, runner)]).astype(int))
    assert abs(results[0] - results[1]).max() <= 1
    assert (results[0] != results[1]).mean() < 0.002


def test_bytes_do_not_depend_on_the_thread_count(tmp_path):
    """With many cores a tile of this size is cut into pieces, and with few it is painted whole."""
    source = save(tmp_path / "a.png", cv2.resize(texture(size=128), (640, 520)))
    for threads in ("1", "5"):
        flags = "--defaults", 2, "--device", "cpu"
        run("stylize", source, "-o", tmp_path / f"{threads}.png", *flags, env={"TILEWRIGHT_THREADS": threads})
    assert (tmp_path / "1.png").read_bytes() == (tmp_path / "5.png").read_bytes()


def test_the_onnx_package_agrees_with_what_is_read_and_written():
    onnx = pytest.importorskip("onnx")
    for graph in graphs():
        onnx.checker.check_model(graph.model, full_check=True)
    stored, read = onnx.load(STYLES["ink"]).graph, onnx_wire.contents(STYLES["ink"].read_bytes())
    assert [(node.op_type, node.input, node.output[0]) for node in stored.node] == read.steps
    assert all(np.array_equal(onnx.numpy_helper.to_array(t), read.weights[t.name]) for t in stored.initializer)


def test_every_node_runs_on_webgpu(software_gpu):
    def noise(*shape):
        return np.random.default_rng(0).integers(90, 160, shape, np.uint8)

    cases = []
    for graph in graphs():
        inputs = {name: np.float32([0.5]) for name in graph.numbers}
        for name, port in graph.images.items():
            inputs |= {f"{name}.{c}": noise(1, 1, *[16 // port.stride + 2 * port.margin] * 2) for c in port.channels}
        cases.append((graph.model, inputs))
    network = onnx_wire.contents(STYLES["storm"].read_bytes())
    for model in (in_floats(network.weights, 1, 79, onnx_wire.GPU_OPSET), as_stored(network, 1, takes_noise=True)):
        cases.append((model, {"feed": noise(1, 166, 166, 1), "grain": noise(1, 40, 40, 4)}))
    done = subprocess.run(
        [sys.executable, "-c", COMPARE], input=pickle.dumps(cases), capture_output=True, env=os.environ
    )
    assert done.returncode == 0, done.stderr
    assert [int(line) <= 1 for line in done.stdout.split()] == [True] * len(cases)
