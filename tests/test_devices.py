import ctypes.util
import json
from pathlib import Path

import pytest
from support import load, run, save, texture

SWIFTSHADER = next(iter(Path("/usr/lib").glob("chromium*/vk_swiftshader_icd.json")), None)
no_nvidia = pytest.mark.skipif(any(map(ctypes.util.find_library, ("cuda", "nvcuda"))), reason="this machine has CUDA")


@no_nvidia
def test_auto_says_which_and_why_in_one_line(game):
    game.add("a.png")
    [line] = game.cli("build").stderr.splitlines()
    assert line.startswith("Device: ")
    assert "cuda: no NVIDIA driver" in line


@no_nvidia
def test_named_device_that_fails_is_an_error_with_the_fix(game):
    game.add("a.png")
    [line] = game.cli("build", "--device", "cuda", expect=2).stderr.splitlines()
    assert "Install a current NVIDIA driver" in line
    assert not game.web.exists()


@no_nvidia
@pytest.mark.skipif(not SWIFTSHADER, reason="needs Chromium's software Vulkan driver")
def test_webgpu_runs_every_node_and_matches_the_cpu(tmp_path):
    """A GPU is only chosen once it has run the default style with the CPU fallback switched off."""
    env = {"VK_ICD_FILENAMES": str(SWIFTSHADER), "ORT_WEBGPU_EP_ALLOW_SOFTWARE_ADAPTER": "1"}
    env["LD_LIBRARY_PATH"] = str(SWIFTSHADER.parent)  # Chromium also brings the Vulkan loader.
    save(tmp_path / "a.png", texture(size=32))
    done = run("stylize", "a.png", "-o", "gpu.png", "--json", cwd=tmp_path, env=env)
    assert json.loads(done.stdout)["device"] == "webgpu"
    run("stylize", "a.png", "-o", "cpu.png", "--device", "cpu", cwd=tmp_path)
    assert abs(load(tmp_path / "gpu.png").astype(int) - load(tmp_path / "cpu.png")).max() <= 1
