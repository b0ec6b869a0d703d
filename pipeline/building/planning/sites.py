"""A target's folder as it stands: its records, whose they are, and where the recorded files have got to."""

import os
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from tilewright.pipeline.building.planning.owners import Owners
from tilewright.pipeline.building.planning.unity_assets import UnityAssets, guid_at
from tilewright.pipeline.building.recording.records import Record, RecordStore
from tilewright.pipeline.config.project import Project, Target


def png_path(target: Target, name: str) -> str:
    return f"{target.path}{os.sep}{name.replace('/', os.sep)}.png"


class Site:
    def __init__(self, project: Project, target: Target) -> None:
        self.target = target
        self.records = RecordStore(target.path)
        self.owners = Owners(project, target)
        self.assets = UnityAssets(project, target) if target.engine == "unity" else None
        # Since the last plan: the folders that we gave a .meta, and those whose letter case is known to be right.
        self.new_folders: set[Path] = set()
        self.spelled: set[Path] = set()

    def look_again(self) -> None:
        self.new_folders, self.spelled = set(), set()
        self.owners.look_again()
        if self.assets:
            self.assets.look_again()

    def recorded_path(self, name: str, record: Record) -> str:
        dragged = self.assets.resolve(record.moved_to) if self.assets and record.moved_to else None
        return dragged or png_path(self.target, name)

    def moved_to(self, name: str, path: str) -> str:
        """What the record of an output at `path` should say."""
        return self.assets.spell(path) if self.assets and path != png_path(self.target, name) else ""

    def locate(self, name: str, record: Record) -> tuple[str, str]:
        """The output's path, and the GUID found there. As for Unity, a texture is wherever its GUID is."""
        path = self.recorded_path(name, record)
        found = guid_at(path) if self.assets else ""
        if not self.assets or not record.guid or found == record.guid:
            return path, found
        others = (other for other in self.records.names_with(record.guid) if other != name)
        taken = {self.recorded_path(other, self.records.known.get(other, record)) for other in others}
        for holder in self.assets.holders(record.guid):
            if holder not in taken and holder.lower().endswith(".png") and os.path.isfile(holder):
                return holder, record.guid
        if not os.path.exists(path):
            path = png_path(self.target, name)
        return path, guid_at(path)

    def occupant(self, name: str, path: str, found: str) -> str | None:
        """Another output, if it was dragged to this one's path. `found` is the GUID there."""
        for other in self.records.names_with(found):
            record = self.records.known.get(other)
            if record and other.casefold() != name.casefold() and self.locate(other, record)[0] == path:
                return other
        return None

    def fresh_guid(self, asset: Path) -> str:
        """A renamed or dragged asset takes its GUID along, and a newcomer at its old path must not get the same."""
        assert self.assets
        guids = (self.assets.guid_for(asset, attempt) for attempt in count())
        return next(guid for guid in guids if not (self.records.names_with(guid) or self.assets.holders(guid)))


@dataclass(frozen=True, eq=False)
class Delivered:
    """A recorded output, in a target or in a folder that was one."""

    site: Site
    name: str
    record: Record
    path: str
    found_guid: str

    @classmethod
    def of(cls, site: Site, name: str, record: Record) -> "Delivered":
        return cls(site, name, record, *site.locate(name, record))

    @property
    def zone(self) -> str:
        return self.name.partition("/")[0]

    @property
    def is_at_home(self) -> bool:
        """Its files, if any, are its own and where its name says, so that they are ours to move or delete."""
        if self.path != png_path(self.site.target, self.name):
            return False
        return self.found_guid == self.record.guid or not self.site.occupant(self.name, self.path, self.found_guid)
