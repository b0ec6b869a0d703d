"""The build record: one small file per output, beside the outputs, meant to be committed.

One file each is what lets two artists add textures and merge. The editor plugins read these files too.
"""

import functools
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from tilewright.pipeline.files import read_small, write_atomic

RECORD_VERSION = 1
FOLDER = ".tilewright"


@dataclass(slots=True)
class Record:
    version: int = RECORD_VERSION
    project: str = ""  # the preset file, from the target
    source: str = ""  # from the zone's source folder
    source_sha256: str = ""
    fingerprint: str = ""
    sha256: str = ""
    # The hash of a replacement on its way in. After a kill the output has this hash or `sha256`, and is ours.
    pending: str = ""
    role: str = ""
    width: int = 0
    height: int = 0
    repaired: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    guid: str = ""  # Unity
    asset: str = ""  # Unreal
    import_settings: dict[str, Any] = field(default_factory=dict)

    def owns(self, digest: str) -> bool:
        return digest in (self.sha256, self.pending)

    def to_bytes(self) -> bytes:
        values = {name: value for name, value in asdict(self).items() if value}
        return (json.dumps(values, indent=2) + "\n").encode()

    @classmethod
    def parse(cls, data: bytes) -> "Record":
        try:
            return _reader().validate_json(data)
        except ValidationError:
            pass
        version = re.match(rb'\s*{\s*"version": (\d+)', data)
        if version and int(version[1]) > RECORD_VERSION:
            return cls(int(version[1]))
        # Both sides of a merge conflict are our outputs, so either may be replaced.
        sides = [*re.findall(r'"sha256": "(\w{64})"', data.decode(errors="replace")), "", ""]
        return cls(sha256=sides[0], pending=sides[1])


@functools.cache
def _reader() -> TypeAdapter[Record]:
    return TypeAdapter(Record)


class RecordStore:
    """The records of one target. An output's name is its path from the target, with slashes and without `.png`."""

    def __init__(self, root: Path) -> None:
        self.folder = root / FOLDER
        self._prefix = f"{self.folder}{os.sep}"
        # As last seen. Whoever is about to write must `read` again under the lock.
        self.known: dict[str, Record] = {}
        self._guids: set[str] = set()

    def path(self, name: str) -> Path:
        return self.folder / f"{name}.json"

    def read(self, name: str) -> Record | None:
        try:
            record = Record.parse(read_small(f"{self._prefix}{name}.json"))
        except (FileNotFoundError, NotADirectoryError):
            self.known.pop(name, None)
            return None
        self._note(name, record)
        return record

    def _note(self, name: str, record: Record) -> None:
        self.known[name] = record
        self._guids.add(record.guid)

    def read_all(self) -> dict[str, Record]:
        records = {}
        for folder, _, files in os.walk(self.folder):
            prefix = (folder + os.sep)[len(self._prefix) :].replace(os.sep, "/")
            for name in (prefix + file[:-5] for file in files if prefix and file.endswith(".json")):
                try:
                    if record := self.read(name):
                        records[name] = record
                except OSError:
                    continue  # It fails with its texture, when that reads it again.
        self.known = dict(records)
        return records

    def guid_in_use(self, guid: str) -> bool:
        return guid in self._guids and any(record.guid == guid for record in self.known.copy().values())

    def write(self, name: str, record: Record) -> None:
        write_atomic(self.path(name), record.to_bytes(), locked=True)
        self._note(name, record)

    def delete(self, name: str) -> None:
        self.path(name).unlink(missing_ok=True)
        self.known.pop(name, None)

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Exclude other threads and processes from changing this target."""
        from filelock import FileLock

        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.folder / ".lock", poll_interval=0.005):
            if not (self.folder / ".gitignore").exists():
                write_atomic(self.folder / ".gitignore", b".lock\n.delivered\n*.tmp\n", locked=True)
            yield

    def announce(self) -> None:
        """Touch the one file that the Unreal plugin checks on each tick."""
        with suppress(OSError):
            (self.folder / ".delivered").touch()
