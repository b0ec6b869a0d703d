"""The daemon's log file. Started at login it has no console, so whatever goes wrong must be written here."""

import faulthandler
import io
import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from logging.handlers import RotatingFileHandler
from pathlib import Path

log = logging.getLogger("tilewright.watch")


class _LogFile(RotatingFileHandler):
    def _open(self) -> io.TextIOWrapper:
        stream = super()._open()
        faulthandler.enable(stream)  # A native crash leaves every thread's stack in the log.
        return stream

    def doRollover(self) -> None:
        try:
            super().doRollover()
        except OSError:  # Windows cannot rename a log that someone is reading.
            self.stream = self.stream or self._open()


def _log_thread_error(failure: threading.ExceptHookArgs) -> None:
    name = failure.thread.name if failure.thread else "a thread"
    log.warning("warning: %s stopped: %r", name, failure.exc_value, exc_info=failure.exc_value)


@contextmanager
def logging_to(path: Path) -> Iterator[logging.Handler]:
    with ExitStack() as stack:
        if faulthandler.is_enabled() and sys.__stderr__:
            stack.callback(faulthandler.enable, sys.__stderr__)
        handler = _LogFile(path, maxBytes=1_000_000, backupCount=3, encoding="utf-8", errors="backslashreplace")
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
        log.setLevel(logging.INFO)
        log.addHandler(stack.enter_context(closing(handler)))
        stack.callback(log.removeHandler, handler)
        stack.callback(faulthandler.disable)
        stack.callback(setattr, threading, "excepthook", threading.excepthook)
        threading.excepthook = _log_thread_error
        yield handler
