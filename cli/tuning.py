"""Process-wide settings. They are the command's to make: the library leaves its host's alone."""

import gc
import os
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_PEB_FLAGS, _IS_LONG_PATH_AWARE, _FIRST_BUILD_WITH_IT = 3, 0x80, 15063


def allow_long_paths() -> None:
    """Lift Windows' limit of 260 characters for this process, which otherwise takes an administrator.

    This sets the flag that the LongPathsEnabled policy would. It is undocumented, but Go's runtime relies on it too.
    """
    if sys.platform == "win32" and sys.getwindowsversion().build >= _FIRST_BUILD_WITH_IT:
        import ctypes

        current_block = ctypes.WinDLL("ntdll").RtlGetCurrentPeb
        current_block.restype = ctypes.c_void_p
        ctypes.c_uint8.from_address(current_block() + _PEB_FLAGS).value |= _IS_LONG_PATH_AWARE


def tune_for_a_short_run() -> None:
    # A plan is a great many long-lived objects, which the collector would search again and again.
    gc.set_threshold(100_000)
    # NumPy and OpenCV would each start a spinning thread on every core, and Tilewright has its own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for waiter in ("WORKER", "MAIN"):
        os.environ.setdefault(f"OPENCV_THREAD_POOL_ACTIVE_WAIT_{waiter}", "0")
    # Looking for plugins reads the metadata of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")


def keep_freed_memory() -> None:
    """glibc would hand each texture's buffers back to the system, and fault them in again for the next."""
    if sys.platform == "linux":
        import ctypes

        mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
        if mallopt:
            mallopt(_M_MMAP_THRESHOLD, 16 << 20)
            mallopt(_M_TRIM_THRESHOLD, 64 << 20)


def tune_for_a_long_run() -> None:
    gc.set_threshold(700)  # Python's default


def prepare_to_exit() -> None:
    """Spares Python a search of every object on its way out."""
    # OpenImageIO's bindings would list on stderr all that was left uncollected.
    if "OpenImageIO" not in sys.modules:
        gc.freeze()
