"""What the command and the daemon have to say, for the Output Log."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import unreal

from tilewright_unreal import formats


def log_build(report: dict[str, Any]) -> None:
    for texture in report["textures"]:
        for warning in texture["warnings"] if texture["status"] == "built" else ():
            unreal.log_warning(f"Tilewright: {texture['source']}: {warning}")
        if texture["error"]:
            unreal.log_error(f"Tilewright: {texture['error']}")
    unreal.log(f"Tilewright: {report['built']} built, {report['unchanged']} unchanged, {report['failed']} failed")


class DaemonFailures:
    def __init__(self, status_file: Path) -> None:
        self.file = status_file
        # The file as it is now may be from a daemon that stopped long ago.
        self._stamp = formats.stamp(status_file)
        self._shown: set[str] = set()

    def log_new(self) -> None:
        stamp = formats.stamp(self.file)
        if stamp == self._stamp:
            return
        self._stamp = stamp
        status = formats.read(self.file, "Restart the daemon.")
        errors = {status.get(key) or "" for key in ("config_error", "fatal_error")}
        errors.update(failure["error"] for failure in status.get("failures", ()))
        for error in sorted(errors - self._shown - {""}):
            unreal.log_error(f"Tilewright: {error}")
        self._shown = errors
