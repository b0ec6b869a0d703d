"""One texture's place in one target."""

import enum
import os
from dataclasses import dataclass

from tilewright.exporters import unreal
from tilewright.pipeline.building.discovering.textures import Texture
from tilewright.pipeline.building.recording.records import RECORD_VERSION, Record
from tilewright.pipeline.config.project import Target
from tilewright.pipeline.files import sha256

_CONVENTIONS = {"unity": "opengl", "unreal": "directx"}


class State(enum.Enum):
    CURRENT = enum.auto()
    UNLABELLED = enum.auto()  # the pixels are right, but the .meta is missing or the record names another source
    STALE = enum.auto()  # missing, out of date, or never recorded
    EDITED = enum.auto()  # changed by hand, with nothing new to deliver
    NEWER = enum.auto()  # recorded by a later Tilewright


def png_path(target: Target, name: str) -> str:
    return f"{target.path}{os.sep}{name.replace('/', os.sep)}.png"


@dataclass(slots=True)
class Output:
    texture: Texture
    target: Target
    name: str  # from the target, with slashes and without `.png`
    path: str
    asset: str  # Unreal's path for it
    flip: bool  # whether the engine wants the other green channel
    fingerprint: str = ""
    state: State = State.STALE
    moved_from: str | None = None  # the name under which its renamed source was delivered
    problem: str | None = None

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
        has_meta = self.target.engine != "unity" or os.access(self.path + ".meta", os.F_OK)
        return State.CURRENT if has_meta and record.source == self.texture.relative else State.UNLABELLED
