"""Where the command and the preset file are. `tilewright plugin install` writes both files."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from tilewright_unreal import formats
from tilewright_unreal.formats import PluginError

INSTALL = "Run `tilewright plugin install unreal` on this project."


class Settings:
    """Read afresh on each use, so that a new install needs no restart."""

    def __init__(self, project: Path) -> None:
        self.project = project
        self.local_folder = project / "Saved" / "Tilewright"
        self.files = (project / "Config" / "Tilewright.json", self.local_folder / "Local.json")

    def _get(self, key: str) -> str:
        values = [formats.read(path, "Repair it, or delete it. " + INSTALL).get(key) for path in self.files]
        return str(values[1] or values[0] or "")

    def preset(self) -> Path:
        if named := self._get("preset"):
            return Path(os.path.normpath(self.project / named))
        for folder in (self.project, *self.project.parents):
            if (folder / "tilewright.yaml").is_file():
                return folder / "tilewright.yaml"
        raise PluginError(f"there is no tilewright.yaml in or above {self.project}. {INSTALL}")

    def command(self) -> list[str]:
        """Empty on a machine without Tilewright."""
        if python := os.environ.get("TILEWRIGHT_PYTHON") or self._get("python"):
            return [python, "-m", "tilewright"]
        found = shutil.which("tilewright")
        return [found] if found else []
