"""Networks kept warm on one device, and the threads that feed them."""

import re
import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar

import numpy as np

from tilewright import presets
from tilewright.pipeline.errors import StyleError, TextureError
from tilewright.pipeline.imaging.pixels import Array
from tilewright.pipeline.inference import devices
from tilewright.pipeline.inference.conditioning import NOISE_CHANNELS, NOISE_STRIDE
from tilewright.pipeline.inference.pieces import Piece, cover
from tilewright.pipeline.inference.style import Style, load_style, parse_style
from tilewright.pipeline.settings import DEFAULT_STYLE

CPU_PIECE = 512
GPU_PIECE = 2048
_SMALLEST_PIECE = 64
_MOST_SESSIONS = 16
_MEMORY_FIX = "Close other programs, or pass --device cpu."
_OUT_OF_MEMORY = re.compile(r"out.?of.?memory|alloc|exceeds the max|available memory", re.IGNORECASE)

Result = TypeVar("Result")


class OutOfMemoryError(TextureError):
    """The device has no room for a piece of this size."""


def trial(device: str) -> None:
    """Run the default style on `device`, with no node on the CPU."""
    style = load_style(presets.style_files()[DEFAULT_STYLE])
    side = 8 + 2 * style.metadata.reach
    image = np.zeros((1, 3, side, side), np.float32)
    noise = np.zeros((1, NOISE_CHANNELS, side // NOISE_STRIDE - 1, side // NOISE_STRIDE - 1), np.float32)
    devices.open_session(style.model, device, strict=True).run(None, {"image": image, "noise": noise})


class Runner:
    """Safe to share between threads. Nothing loads until the first network runs.

    Each piece runs on one thread, so the result cannot depend on how many there are.
    """

    def __init__(
        self, device: str = "auto", announce: Callable[[devices.Device], None] | None = None, piece: int | None = None
    ) -> None:
        self.requested = devices.check_name(device)
        self.chosen: devices.Device | None = None
        self._announce = announce
        self._piece = piece
        self._lock = threading.RLock()
        self._gpu_lock = threading.Lock()
        self._sessions: OrderedDict[str, Any] = OrderedDict()
        self._pool = ThreadPoolExecutor(devices.cpu_count(), "tilewright-piece")
        self._opener = ThreadPoolExecutor(1, "tilewright-style")

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        self._opener.shutdown(cancel_futures=True)

    def device(self) -> devices.Device:
        """Choose the device now, if that hasn't happened yet. Raises DeviceError."""
        with self._lock:
            if self.chosen is None:
                self.chosen = devices.choose_device(self.requested, trial)
                if self._announce:
                    self._announce(self.chosen)
            return self.chosen

    def open_style(self, name: str, model: bytes) -> Future[Style]:
        """Loading onnxruntime and a first style keeps one core busy, while the others can decode."""
        return self._opener.submit(parse_style, name, model)

    def session(self, style: Style) -> Any:
        device = self.device().name
        with self._lock:
            if style.sha256 not in self._sessions:
                try:
                    self._sessions[style.sha256] = devices.open_session(style.model, device)
                except Exception as error:
                    cause = f"style {style.name} does not load on {device} ({devices.brief(error)})"
                    raise StyleError(f"{cause}. Try --device cpu.") from error
                if len(self._sessions) > _MOST_SESSIONS:
                    self._sessions.popitem(last=False)
            self._sessions.move_to_end(style.sha256)
            return self._sessions[style.sha256]

    def run(self, style: Style, inputs: Mapping[str, Array]) -> list[Array]:
        session = self.session(style)
        # One piece at a time bounds a GPU's memory, and DirectML allows no more. Other threads prepare the next.
        turn: AbstractContextManager[object] = nullcontext() if self.device().name == "cpu" else self._gpu_lock
        try:
            with turn:
                return list(session.run(None, inputs))
        except Exception as error:
            if isinstance(error, MemoryError) or _OUT_OF_MEMORY.search(str(error)):
                raise OutOfMemoryError(f"{self.device().name} is out of memory. {_MEMORY_FIX}") from error
            cause = f"style {style.name} failed on {self.device().name} ({devices.brief(error)})"
            raise StyleError(f"{cause}. Run `tilewright doctor`, or try --device cpu.") from error

    def for_each_piece(self, height: int, width: int, multiple: int, work: Callable[[Piece], None]) -> None:
        """Cover an image with pieces and do `work` on each, starting over with smaller ones if memory runs out."""
        self.with_room(max(height, width), lambda side: self.each(work, cover(height, width, side, multiple)))

    def with_room(self, longest: int, attempt: Callable[[int], Result], side: int | None = None) -> Result:
        """Call `attempt` with a piece size, halving it for as long as memory runs out."""
        while True:
            tried = min(longest, self._piece or side or (CPU_PIECE if self.device().name == "cpu" else GPU_PIECE))
            try:
                return attempt(tried)
            except OutOfMemoryError:
                if tried <= _SMALLEST_PIECE:
                    raise
                self._piece = max(_SMALLEST_PIECE, tried // 2)

    def each(self, work: Callable[[Piece], None], pieces: list[Piece]) -> None:
        futures = [self._pool.submit(work, piece) for piece in pieces]
        # Wait for all of them, so that no straggler writes into a result that is being redone.
        errors = [error for future in futures if (error := future.exception())]
        if errors:
            raise errors[0]
