"""Choosing where networks run. A provider counts only once it has really run a network."""

import functools
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from io import StringIO
from typing import Any

from tilewright.pipeline.errors import ConfigError, DeviceError

GPUS = ("cuda", "webgpu", "directml", "coreml")
DEVICES = ("auto", *GPUS, "cpu")

_PROVIDERS = {
    "cuda": "CUDAExecutionProvider",
    "webgpu": "WebGpuExecutionProvider",
    "directml": "DmlExecutionProvider",
    "coreml": "CoreMLExecutionProvider",
    "cpu": "CPUExecutionProvider",
}
_PROVIDER_OPTIONS = {
    # The default search tries every algorithm on each new input shape, which takes longer than the work.
    "cuda": {"cudnn_conv_algo_search": "HEURISTIC", "arena_extend_strategy": "kSameAsRequested"},
    "coreml": {"ModelFormat": "MLProgram"},
}
FIXES = {
    "cuda": 'Install a current NVIDIA driver, and the CUDA libraries with pip install ".[cuda]" in a checkout.',
    "webgpu": "Install your GPU's current driver (Vulkan on Linux) and the onnxruntime-ep-webgpu package.",
    "directml": "On Windows, replace onnxruntime-gpu with the onnxruntime-directml package.",
    "coreml": "CoreML needs macOS and the onnxruntime package.",
}


@dataclass(frozen=True)
class Device:
    name: str
    reason: str

    def __str__(self) -> str:
        return f"{self.name} ({self.reason})"


def cpu_count() -> int:
    """The cores that this process may use. TILEWRIGHT_THREADS lowers or raises it."""
    given = os.environ.get("TILEWRIGHT_THREADS", "")
    if given.isdecimal() and int(given):
        return int(given)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@functools.cache
def runtime() -> Any:
    import onnxruntime

    onnxruntime.set_default_logger_severity(4)
    onnxruntime.disable_telemetry_events()
    return onnxruntime


def brief(error: BaseException) -> str:
    """The gist of one of onnxruntime's messages, without its source paths and C++ signatures."""
    text = " ".join(str(error).split())
    missing = re.search(r'([\w.+-]+): cannot open shared object|depends on "([^"]+)" which is missing', text)
    if missing:
        return f"{missing[1] or missing[2]} is missing"
    if "WebGPU adapter" in text:
        return "no GPU adapter"
    return re.sub(r"^\[ONNXRuntimeError\] : \d+ : \w+ : |\S+\.(cc|h|cpp):\d+ .*?\) ", "", text)[:200].rstrip(". ")


@functools.cache
def _webgpu_adapters() -> list[Any]:
    try:
        import onnxruntime_ep_webgpu as plugin
    except ImportError:
        raise DeviceError("its package is not installed") from None
    with suppress(Exception):  # The host program may have registered it; if not, no adapter is listed below.
        runtime().register_execution_provider_library("webgpu", plugin.get_library_path())
    return [adapter for adapter in runtime().get_ep_devices() if adapter.ep_name == _PROVIDERS["webgpu"]]


def open_session(model: bytes, device: str, *, threads: int = 1, strict: bool = False) -> Any:
    """An onnxruntime session that is on `device` and stays there. `strict` refuses to leave any node on the CPU."""
    ort = runtime()
    options = ort.SessionOptions()
    options.log_severity_level = 4
    options.intra_op_num_threads = threads
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    # Planned memory is kept for every input shape ever seen, which a daemon would pile up.
    options.enable_mem_pattern = False
    if strict and device != "cpu":
        options.add_session_config_entry("session.disable_cpu_ep_fallback", "1")
    providers = [(_PROVIDERS[device], _PROVIDER_OPTIONS.get(device, {}))]
    if device == "webgpu":
        if not _webgpu_adapters():
            raise DeviceError("no GPU adapter")
        options.add_provider_for_devices(_webgpu_adapters()[:1], {})
    elif _PROVIDERS[device] not in ort.get_available_providers():
        raise DeviceError("not in this onnxruntime build")
    session = ort.InferenceSession(model, options, None if device == "webgpu" else providers, enable_fallback=0)
    if _PROVIDERS[device] not in session.get_providers():
        raise DeviceError("its libraries did not load")
    return session


def _has_nvidia_driver() -> bool:
    import ctypes

    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep onnxruntime's prints out of `--json` output."""
    with redirect_stdout(StringIO()):
        yield


def why_not(device: str, trial: Callable[[str], None]) -> str | None:
    """None if `trial` runs on the device, and otherwise the cause in a few words."""
    try:
        with _quiet():
            if device == "cuda" and _has_nvidia_driver():
                runtime().preload_dlls()
            trial(device)
    except Exception as error:
        return "no NVIDIA driver" if device == "cuda" and not _has_nvidia_driver() else brief(error)
    return None


def check_name(name: str) -> str:
    if name.lower() not in DEVICES:
        raise ConfigError(f"device: '{name}' is not a device. Choose from: {', '.join(DEVICES)}.")
    return name.lower()


def choose_device(name: str, trial: Callable[[str], None]) -> Device:
    """The named device, or for `auto` the first that passes `trial`. Raises DeviceError rather than fall back."""
    if name != "auto":
        cause = None if name == "cpu" else why_not(name, trial)
        if cause:
            raise DeviceError(f"Device {name} cannot be used: {cause}. {FIXES[name]} Or pass --device auto.")
        return Device(name, "as asked")
    passed_over: list[str] = []
    for gpu in GPUS:
        if gpu not in ("cuda", "webgpu") and _PROVIDERS[gpu] not in runtime().get_available_providers():
            continue
        # Without a driver, loading CUDA's libraries would only waste time.
        cause = "no NVIDIA driver" if gpu == "cuda" and not _has_nvidia_driver() else why_not(gpu, trial)
        if not cause:
            return Device(gpu, "; ".join(passed_over) or "the first choice, and it works")
        passed_over.append(f"{gpu}: {cause}")
    return Device("cpu", "; ".join(passed_over))
