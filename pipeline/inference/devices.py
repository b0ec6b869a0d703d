"""The devices that networks run on, and opening an onnxruntime session on one."""

import functools
import re
from dataclasses import dataclass
from typing import Any

from tilewright.pipeline.errors import ConfigError, UnusableDeviceError

GPUS = ("cuda", "webgpu", "directml", "coreml")  # The last is only ever refused, with the reason.
DEVICES = ("auto", *GPUS, "cpu")

_PROVIDERS = {
    "cuda": "CUDAExecutionProvider",
    "webgpu": "WebGpuExecutionProvider",
    "directml": "DmlExecutionProvider",
    "cpu": "CPUExecutionProvider",
}
_CUDA_OPTIONS = {
    # The default search tries every algorithm on each new input shape, which takes longer than the work.
    "cudnn_conv_algo_search": "HEURISTIC",
    "cudnn_conv_use_max_workspace": "0",
    "arena_extend_strategy": "kSameAsRequested",
    # TF32 keeps 10 bits of each number, which moves a painting by several levels.
    "use_tf32": "0",
}
_REWRITERS = [
    "Level1_RuleBasedTransformer",
    "ConstantSharing",
    "CommonSubexpressionElimination",
    "TransposeOptimizer",
    "TransposeOptimizer_CPUExecutionProvider",  # It would part a transposition from the convolution that does it free.
    "GatherSliceToSplitFusion",
]
_LOST = re.compile(
    r"device\W*(is |was |has been )?(lost|removed|hung|reset)|887A000[567]|instance reference no longer"
    r"|CUDA failure (46|7\d\d|999)\b|EXECUTION_FAILED",
    re.IGNORECASE,
)
# WebGPU hands out an invalid buffer when it has no room for one.
_OUT_OF_MEMORY = re.compile(
    r"out.?of.?memory|alloc(?!ator)|exceeds the max|available memory|invalid buffer|8007000E", re.IGNORECASE
)
_NODE_ON_CPU = "fallback to CPU EP has been explicitly disabled"
_CUDA_FAILURE = re.compile(r"\b(?:CUDA|CUDNN|CUBLAS|CUFFT|CURAND)\w* (?:failure|error) .*?(?= ;|$)")
# onnxruntime's status, and a place in its source: a path, a line, and maybe a C++ signature.
_NOISE = re.compile(
    r"^.*Status Message: |\[ONNXRuntimeError\] : \d+ : \w+ : |Exception during initialization: "
    r"|\S+\.(?:cc|cpp|cu|h|mm):\d+ "
    r"(?:[^().]*?::[^().]*?\((?:[^()]|\([^()]*\))*\)(?: const)?(?: \[with .*?\])? |\S*::\S+ )?"
)


@dataclass(frozen=True)
class Device:
    """The device that was chosen, and why."""

    name: str
    reason: str

    def __str__(self) -> str:
        return f"{self.name} ({self.reason})"


@functools.cache
def runtime() -> Any:
    import onnxruntime

    onnxruntime.set_default_logger_severity(4)
    onnxruntime.disable_telemetry_events()
    return onnxruntime


@functools.cache
def _register_shared_arena() -> None:
    """Give the CPU's sessions one pool of memory, since each would otherwise keep its own peak."""
    ort = runtime()
    cpu = ort.OrtMemoryInfo("Cpu", ort.OrtAllocatorType.ORT_ARENA_ALLOCATOR, 0, ort.OrtMemType.DEFAULT)
    ort.create_and_register_allocator(cpu, ort.OrtArenaCfg({}))


def brief(error: BaseException) -> str:
    """The gist of one of onnxruntime's messages, without its source paths and C++ signatures."""
    text = " ".join(str(error).split())
    missing = re.search(r'([\w.+-]+): cannot open shared object|depends on "([^"]+)" which is missing', text)
    if missing:
        return f"{missing[1] or missing[2]} is missing"
    if "WebGPU adapter" in text:
        return "no GPU adapter"
    failure = _CUDA_FAILURE.search(text)
    if _NODE_ON_CPU in text:
        return "it cannot run every operator of Tilewright's graphs"
    return (failure[0] if failure else _NOISE.sub("", text))[:200].rstrip(". ") or type(error).__name__


def is_lost(error: Exception) -> bool:
    """Say whether the error is a driver's reset, after which the process cannot use the device again."""
    return bool(_LOST.search(str(error)))


def is_out_of_memory(error: Exception) -> bool:
    return isinstance(error, MemoryError) or (not is_lost(error) and bool(_OUT_OF_MEMORY.search(str(error))))


@functools.cache
def _webgpu_adapters() -> list[Any]:
    try:
        import onnxruntime_ep_webgpu as plugin
    except ImportError:
        raise UnusableDeviceError("its package is not installed") from None
    try:
        runtime().register_execution_provider_library("webgpu", plugin.get_library_path())
    except Exception as error:
        raise UnusableDeviceError(brief(error), "Upgrade onnxruntime, or reinstall Tilewright.") from None
    return [adapter for adapter in runtime().get_ep_devices() if adapter.ep_name == _PROVIDERS["webgpu"]]


def _adapter_name(card: Any) -> str:
    if card.type.name == "CPU":
        return "a software renderer"
    return f"{card.metadata.get('Description') or card.vendor} {card.vendor_id:04x}:{card.device_id:04x}".strip()


def describe_adapters(device: str) -> str:
    """Name the adapters that the device may run on. WebGPU picks one by itself, and prefers the fastest."""
    found = _webgpu_adapters() if device == "webgpu" else runtime().get_ep_devices()
    cards = (entry.device for entry in found if entry.ep_name == _PROVIDERS[device])
    return ", ".join(map(_adapter_name, cards)) or "an unnamed adapter"


def run_options(device: str) -> Any:
    options = runtime().RunOptions()
    if device == "cuda":
        # Each session has an arena of its own, and together they would keep many times the budget.
        options.add_run_config_entry("memory.enable_memory_arena_shrinkage", "gpu:0")
    return options


def open_session(model: bytes, device: str, *, strict: bool = False, plain: bool = False, memory: int = 0) -> Any:
    """Open a session that is on `device` and stays there. `strict` refuses to leave any node on the CPU.

    `plain` is for a graph of hundreds of simple nodes, which the optimizer would take long over, to no gain.
    On CUDA, an allocation beyond `memory` bytes fails. Only `gpu_worker` may open a session on a GPU.
    """
    ort = runtime()
    options = ort.SessionOptions()
    options.log_severity_level = 4
    options.intra_op_num_threads = 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    # Planned memory is kept for every input shape ever seen, which a daemon would pile up.
    options.enable_mem_pattern = False
    if device == "cpu":
        _register_shared_arena()
        options.add_session_config_entry("session.use_env_allocators", "1")
    if strict and device != "cpu":
        options.add_session_config_entry("session.disable_cpu_ep_fallback", "1")
    options.use_deterministic_compute = device == "cuda"
    limit = {"gpu_mem_limit": str(memory)} if memory else {}
    providers = [(_PROVIDERS[device], _CUDA_OPTIONS | limit if device == "cuda" else {})]
    if device == "webgpu":
        if not _webgpu_adapters():
            raise UnusableDeviceError("no GPU adapter")
        options.add_provider_for_devices(_webgpu_adapters()[:1], {})
    elif not is_built_in(device):
        raise UnusableDeviceError("not in this onnxruntime build")
    how = {"enable_fallback": 0, "disabled_optimizers": _REWRITERS if plain else None}
    try:
        session = ort.InferenceSession(model, options, None if device == "webgpu" else providers, **how)
    except Exception as error:
        if _NODE_ON_CPU in str(error):
            open_session(model, device, plain=plain)  # A provider that did not load leaves every node there.
        raise
    if _PROVIDERS[device] not in session.get_providers():
        raise UnusableDeviceError("its libraries did not load")
    return session


def is_built_in(device: str) -> bool:
    return _PROVIDERS[device] in runtime().get_available_providers()


def check_name(name: str) -> str:
    if name.lower() not in DEVICES:
        raise ConfigError(f"device: '{name}' is not a device. Choose from: {', '.join(DEVICES)}.")
    return name.lower()
