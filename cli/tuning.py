"""Process-wide settings for speed. They are the command's to make: the library leaves its host's alone."""

import gc
import os
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def tune_for_a_short_run() -> None:
    # A plan is a great many long-lived objects, which the collector would search again and again.
    gc.set_threshold(100_000)
    # NumPy and OpenCV would each start a spinning thread on every core, and Tilewright has its own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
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
