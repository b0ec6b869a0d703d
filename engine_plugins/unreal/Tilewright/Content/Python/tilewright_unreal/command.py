"""Running `tilewright` without blocking the editor."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from typing import Any

from tilewright_unreal import formats
from tilewright_unreal.formats import PluginError
from tilewright_unreal.settings import INSTALL, Settings

_NO_WINDOW = 0x08000000 if sys.platform == "win32" else 0


class Command:
    def __init__(self, settings: Settings, *arguments: str) -> None:
        self._name = f"`tilewright {' '.join(arguments)}`"
        program = settings.command()
        if not program:
            raise PluginError(f"Tilewright is not set up on this machine. {INSTALL}")
        # Search paths meant for the editor's Python would break ours.
        environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONHOME", "PYTHONPATH")}
        with contextlib.ExitStack() as files:
            # Files, because a pipe that nobody reads would fill and stall the command.
            self._output = files.enter_context(tempfile.TemporaryFile())
            self._errors = files.enter_context(tempfile.TemporaryFile())
            try:
                self._process = subprocess.Popen(
                    [*program, *arguments, "-c", str(settings.preset()), "--json"],
                    stdin=subprocess.DEVNULL,
                    stdout=self._output,
                    stderr=self._errors,
                    env={**environment, "PYTHONUTF8": "1", "PYTHONIOENCODING": "utf-8", "PYTHONSAFEPATH": "1"},
                    creationflags=_NO_WINDOW,
                )
            except OSError as error:
                raise PluginError(f"cannot start {program[0]}: {error.strerror}. {INSTALL}") from None
            self._files = files.pop_all()

    def is_done(self) -> bool:
        return self._process.poll() is not None

    def result(self) -> dict[str, Any]:
        """Waits for the command, and returns the object that it printed."""
        code = self._process.wait()
        with self._files:
            self._output.seek(0)
            self._errors.seek(0)
            output, errors = self._output.read(), self._errors.read().decode("utf-8", "replace").strip()
        try:
            error = json.loads(output).get("error")
        except (ValueError, AttributeError):
            error = f"{self._name} ended with code {code} and no report. {INSTALL}\n{errors}"
        if error:
            raise PluginError(error)
        return formats.parse(output, f"The output of {self._name}", INSTALL)

    def kill(self) -> None:
        """A build is safe to kill: the next one carries on."""
        self._process.kill()
        self._process.wait()
        self._files.close()
