"""One texture's place in one target."""

import enum
from dataclasses import dataclass

from tilewright.exporters import unreal
from tilewright.pipeline.building.discovering.textures import Texture
from tilewright.pipeline.building.planning.sites import Delivered, png_path
from tilewright.pipeline.building.recording.records import RECORD_VERSION, Record
from tilewright.pipeline.config.project import Target
from tilewright.pipeline.files import sha256

_CONVENTIONS = {"unity": "opengl", "unreal": "directx"}


class State(enum.Enum):
    CURRENT = enum.auto()
    UNLABELLED = enum.auto()  # the pixels are right, but a .meta or the record is not
    STALE = enum.auto()  # missing, out of date, or never recorded
    EDITED = enum.auto()  # changed by hand, with nothing new to deliver
    NEWER = enum.auto()  # recorded by a later Tilewright


@dataclass(slots=True)
class Output:
    texture: Texture
    target: Target
    name: str  # from the target, with slashes and without `.png`
    path: str  # where its name says, unless it was dragged elsewhere in Unity
    asset: str  # Unreal's path for it
    flip: bool  # whether the engine wants the other green channel
    fingerprint: str = ""
    state: State = State.STALE
    moved_from: Delivered | None = None  # what it was delivered as before, until that has been carried over
    reclaims: bool = False  # that move undoes one which the daemon made a moment ago
    moved: bool = False  # and it has been
    displaced: bool = False  # its files go back to an earlier name, and it starts afresh
    found_guid: str = ""  # in its .meta, when it was planned
    new_guid: str = ""  # the GUID that it must have, if that is not the recorded one
    labelled: bool = True  # its .meta, those of its folders, and the record's idea of where it is are all right
    problem: str | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, texture: Texture, target: Target) -> "Output":
        stem, asset, described = texture.stem, "", texture.name
        if target.engine == "unreal":
            stem = unreal.asset_name(described.material, described.role, described.kind)
            asset = unreal.package_folder(target.destination, f"{texture.zone}/{texture.folder}"[:-1]) + "/" + stem
        name = f"{texture.zone}/{texture.folder}{stem}"
        wanted = _CONVENTIONS.get(target.engine, described.convention)
        return cls(
            texture,
            target,
            name,
            png_path(target, name),
            asset,
            described.role == "normal" and wanted != described.convention,
        )

    @property
    def identity(self) -> str:
        """Two outputs with one identity would overwrite each other on some machine or in the engine."""
        return (self.asset or self.name).casefold()

    def set_fingerprint(self, pixels: str) -> None:
        self.fingerprint = sha256(f"{pixels} {self.target.engine} {self.flip} {self.asset}".encode())

    def state_given(self, record: Record | None, digest: str | None) -> State:
        """From its record, and the hash of the file that is there now."""
        if record and record.version > RECORD_VERSION:
            return State.NEWER
        if record is None or digest is None or record.pending or record.fingerprint != self.fingerprint:
            return State.STALE
        if digest != record.sha256:
            return State.EDITED
        return State.CURRENT if self.labelled and record.source == self.texture.relative else State.UNLABELLED
