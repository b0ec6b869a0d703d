"""Which asset has which GUID, in the whole Unity project that holds a target."""

import json
import os
import threading
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

from tilewright.exporters import unity
from tilewright.pipeline.building.planning.hashes import is_settled
from tilewright.pipeline.building.recording.records import FOLDER
from tilewright.pipeline.config.project import Project, Target
from tilewright.pipeline.files import read_small, real_path, sha256, signature_of, write_atomic

_VERSION = 1
_LONG_META = 1 << 16  # bytes: all that `read_small` takes. A sprite sheet has more.
_REFERRERS = (".mat", ".prefab", ".unity", ".asset", ".terrainlayer", ".shadergraph", ".shadersubgraph", ".vfx")


def guid_at(asset: str) -> str:
    """From the `.meta` beside it. Empty if there is none, or none to be trusted."""
    try:
        meta = read_small(f"{asset}.meta")
        return unity.guid_of(meta if len(meta) < _LONG_META else Path(f"{asset}.meta").read_bytes()) or ""
    except OSError:
        return ""


def _assets_folder(project: Project, target: Target) -> Path | None:
    for folder in (target.path, *target.path.parents):
        if folder.name == "Assets" and (
            project.path.parent in folder.parents or (folder.parent / "ProjectSettings").is_dir()
        ):
            return folder
    return None


def _read_folder(folder: str) -> dict[str, Any]:
    found: dict[str, Any] = {"folders": [], "guids": {}, "is_target": False}
    with os.scandir(folder) as entries:
        for entry in entries:
            found["is_target"] |= entry.name == FOLDER
            if entry.name.startswith(".") or entry.name.endswith("~"):  # hidden from Unity
                continue
            if entry.is_dir(follow_symlinks=False):
                found["folders"].append(entry.name)
            elif entry.name.endswith(".meta") and (guid := guid_at(entry.path[:-5])):
                found["guids"][entry.name[:-5]] = guid
    return found


class UnityAssets:
    """The project is searched only when asked, once per plan, and then only in folders that have changed.

    A target outside any `Assets` folder stands for its own project.
    """

    def __init__(self, project: Project, target: Target) -> None:
        assets = _assets_folder(project, target)
        self.is_project = assets is not None
        self.top = assets or target.path
        self._top_name = "Assets" if assets else target.name
        self._base = assets.parent if assets else target.path
        self._roots = [assets, assets.with_name("Packages")] if assets else [target.path]
        self._project = project
        self._cache = project.local_folder / f"assets-{sha256(os.fsencode(self.top)):.12}.json"
        self._lock = threading.Lock()
        self._folders: dict[str, Any] = {}
        self._paths: dict[str, list[str]] | None = None  # by GUID
        self._referenced: set[str] | None = None

    def look_again(self) -> None:
        self._paths = self._referenced = None

    def _search(self) -> dict[str, list[str]]:
        with self._lock:
            paths = self._paths
            if paths is None:
                self._folders = self._walk(self._folders or self._recall())
                paths = self._paths = defaultdict(list)
                for folder, found in self._folders.items():
                    for name, guid in found["guids"].items():
                        paths[guid].append(f"{folder}{os.sep}{name}")
            return paths

    def _recall(self) -> dict[str, Any]:
        with suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads(self._cache.read_bytes())
            if stored["version"] == _VERSION:
                return dict(stored["folders"])
        return {}

    def _walk(self, before: dict[str, Any]) -> dict[str, Any]:
        folders, waiting, now = {}, [str(root) for root in self._roots], time.time_ns()
        while waiting:
            folder = waiting.pop()
            with suppress(OSError):
                current, found = signature_of(os.stat(folder)), before.get(folder)
                if not found or found["signature"] != list(current):
                    found = _read_folder(folder) | {"signature": list(current) if is_settled(current, now) else None}
                folders[folder] = found
                waiting += [os.path.join(folder, name) for name in found["folders"]]
        if folders != before:
            with suppress(OSError):
                self._project.make_local_folder()
                write_atomic(self._cache, json.dumps({"version": _VERSION, "folders": folders}).encode())
        return folders

    def holders(self, guid: str) -> list[str]:
        """The assets whose `.meta` has that GUID."""
        return sorted({path for path in self._search().get(guid, ()) if guid_at(path) == guid})

    def note(self, guid: str, asset: Path) -> None:
        """We have just given it that GUID."""
        with self._lock:
            if (paths := self._paths) is not None:
                paths.setdefault(guid, []).append(str(asset))

    def target_folders(self) -> list[Path]:
        """Every folder that holds build records."""
        self._search()
        return sorted(Path(folder) for folder, found in self._folders.items() if found["is_target"])

    def is_referenced(self, guid: str) -> bool:
        """Whether a material, prefab or scene uses it. This reads them all."""
        if self._referenced is None:
            self._search()
            referenced = set()
            for folder, found in self._folders.items():
                for name in (name for name in found["guids"] if name.endswith(_REFERRERS)):
                    with suppress(OSError):
                        referenced |= unity.references(Path(folder, name).read_bytes())
            self._referenced = referenced
        return guid in self._referenced

    def guid_for(self, asset: Path, attempt: int) -> str:
        """From the path that Unity shows, which is the same on every machine."""
        shown = os.path.relpath(asset, self.top).replace(os.sep, "/")
        return unity.guid_for(f"{self._top_name}/{shown}", attempt)

    def spell(self, asset: str) -> str:
        return Path(asset).relative_to(self._base).as_posix()

    def resolve(self, spelled: str) -> str | None:
        """None unless it names a PNG inside the project: a record is no licence to write anywhere else."""
        path = Path(os.path.normpath(self._base / spelled))
        with suppress(OSError, ValueError):
            real = real_path(path)
            if any(path.is_relative_to(root) and real.is_relative_to(real_path(root)) for root in self._roots):
                return str(path) if path.suffix.lower() == ".png" else None
        return None
