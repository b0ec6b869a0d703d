"""Finding the outputs that a target left behind when its path changed."""

import json
import os
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from tilewright.pipeline.building.planning.sites import Site, png_path
from tilewright.pipeline.building.planning.unity_assets import guid_at
from tilewright.pipeline.config.project import Project
from tilewright.pipeline.files import real_path, write_atomic

_VERSION = 1


class FormerSites:
    """This machine remembers where each target has been. A Unity project is searched too, so a fresh clone will do."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._path = project.local_folder / "targets.json"
        self._stored: dict[Path, tuple[str, str]] = {}  # a target's name and engine, by folder
        with suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads(self._path.read_bytes())
            if stored["version"] == _VERSION:
                self._stored = {
                    Path(os.path.normpath(project.path.parent / folder)): (name, engine)
                    for folder, name, engine in stored["targets"]
                }
        self._known = dict(self._stored)
        self._in_use = {real_path(target.path) for target in project.targets}

    def of(self, site: Site, new: Collection[str]) -> tuple[list[Site], list[Site]]:
        """Where the target was before, and where it was dragged in Unity. `new` names its unrecorded outputs."""
        target, former, dragged = site.target, [], []
        identity, stayed = (target.name, target.engine), target.path in self._stored
        for folder in [folder for folder, known in self._known.items() if known == identity]:
            if other := self._open(site, folder):
                former.append(other)
            elif os.path.isdir(folder.parent):  # or its drive may only be unplugged
                del self._known[folder]
        names = {target.name for target in self._project.targets}
        for folder in site.assets.target_folders() if site.assets and new else ():
            # Another target's folder is this one's only if name and path were changed together.
            if folder in self._known and (stayed or self._known[folder][0] in names):
                continue
            other = self._open(site, folder)
            if not other or (site.records.known and not any(name in other.records.known for name in new)):
                continue
            records = other.records.known
            # Unity gives a duplicated folder new GUIDs.
            if not any(guid_at(png_path(other.target, name)) == record.guid for name, record in records.items()):
                continue
            if stayed or all(record.project != other.owners.us for record in records.values()):
                dragged.append(other)
            else:
                former.append(other)
                self._known[folder] = identity
        return former, dragged

    def any_remembered(self) -> bool:
        current = {target.name: target.path for target in self._project.targets}
        return any(current.get(name, folder) != folder for folder, (name, _) in self._known.items())

    def _open(self, site: Site, folder: Path) -> Site | None:
        """With only this preset file's records known. None if it has none there."""
        if real_path(folder) in self._in_use:
            return None
        other = Site(self._project, replace(site.target, path=folder))
        other.records.known = {
            name: record
            for name, record in other.records.read_all().items()
            if record.project in (other.owners.us, site.owners.us) and not other.owners.other(record)
        }
        return other if other.records.known else None

    def save(self) -> None:
        self._known |= {target.path: (target.name, target.engine) for target in self._project.targets}
        if self._known != self._stored:
            rows = [(self._spell(folder), *known) for folder, known in self._known.items()]
            with suppress(OSError):
                self._project.make_local_folder()
                write_atomic(self._path, json.dumps({"version": _VERSION, "targets": rows}).encode())

    def _spell(self, folder: Path) -> str:
        """Relative, or a copy of the project would reach into the original."""
        try:
            return os.path.relpath(folder, self._project.path.parent)
        except ValueError:  # on another drive
            return str(folder)
