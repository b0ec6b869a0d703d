"""The team's settings and this machine's. `tilewright plugin install` writes both files."""

from __future__ import annotations

import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tilewright_unreal import formats
from tilewright_unreal.formats import PluginError

INSTALL = "Run `tilewright plugin install unreal` on this project."
_REPAIR = "Repair it, or delete it. " + INSTALL
_SLOTS = ("color", "normal", "packed", "emissive", "height")


@dataclass(frozen=True)
class MaterialSettings:
    parent: str  # empty for the plugin's own
    parameters: dict[str, str]  # by slot; an empty name leaves the slot out
    switches: dict[str, str]  # by slot: a static switch to turn on with the map
    virtual_textures: bool


class Settings:
    """Read afresh on each use, so that a new install needs no restart."""

    def __init__(self, project: Path) -> None:
        self.project = project
        self.local_folder = project / "Saved" / "Tilewright"
        self.files = (project / "Config" / "Tilewright.json", self.local_folder / "Local.json")

    def _get(self, key: str) -> str:
        values = [formats.read(path, _REPAIR).get(key) for path in self.files]
        return str(values[1] or values[0] or "")

    def creates_materials(self) -> bool:
        values = {**formats.read(self.files[0], _REPAIR), **formats.read(self.files[1], _REPAIR)}
        return bool(values.get("create_materials", True))

    def material(self) -> MaterialSettings:
        file = self.files[0]
        given = formats.read(file, _REPAIR).get("material", {})
        values: dict[str, Any] = {"parent": "", "parameters": {}, "switches": {}, "virtual_textures": False}
        if not isinstance(given, dict) or any(type(given[key]) is not type(values.get(key)) for key in given):
            raise PluginError(f"{file}: `material` has a wrong key or value. Write it like {json.dumps(values)}.")
        values.update(given)
        for slot, name in (*values["parameters"].items(), *values["switches"].items()):
            if slot not in _SLOTS or not isinstance(name, str):
                raise PluginError(f"{file}: `{slot}` must be one of {', '.join(_SLOTS)}, with a parameter's name.")
        # Copy Reference in the Content Browser gives Class'/Game/Path.Name'.
        values["parent"] = values["parent"].rstrip("'").rpartition("'")[2].partition(".")[0]
        return MaterialSettings(**values)

    def name_parent(self, parent: str, parameters: dict[str, str]) -> None:
        """Names that were written for this same parent stay."""
        file, before = self.files[0], self.material()
        values = formats.read(file, _REPAIR) or {"version": formats.VERSION}
        kept = values.get("material", {})
        if before.parent == parent:
            parameters = {**parameters, **before.parameters}
        else:
            kept.pop("switches", None)
        values["material"] = {**kept, "parent": parent, "parameters": parameters}
        try:
            file.parent.mkdir(exist_ok=True)
            file.write_bytes(json.dumps(values, indent=2).encode() + b"\n")
        except OSError as error:
            raise PluginError(f"{file}: {error.strerror}. Check its permissions.") from None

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
