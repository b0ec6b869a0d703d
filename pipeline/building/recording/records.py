"""The build record: one small file per output, beside the outputs, meant to be committed.

One file each is what lets two artists add textures and merge. The editor plugins read these files too.
"""

import functools
import json
import os
import re
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from tilewright.pipeline.files import read_small, write_atomic

RECORD_VERSION = 1
FOLDER = ".tilewright"
_HOUSEKEEPING = (".lock", ".gitignore", ".delivered")
_GUID = re.compile("[0-9a-fA-F]{32}")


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
    derived: bool = False  # a generated normal map or a packed map, of which `source` is only an ingredient
    material: str = ""  # from the target. With `slot` and `blend`, what the editor plugins make a material from.
    slot: str = ""
    blend: str = ""
    width: int = 0
    height: int = 0
    repaired: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    guid: str = ""  # Unity
    moved_to: str = ""  # where it was dragged in Unity, from the Unity project's folder
    asset: str = ""  # Unreal
    import_settings: dict[str, Any] = field(default_factory=dict)

    def owns(self, digest: str) -> bool:
        return digest in (self.sha256, self.pending)

    def to_bytes(self) -> bytes:
        values = {name: value for name in self.__slots__ if (value := getattr(self, name))}
        return (json.dumps(values, indent=2) + "\n").encode()

    @classmethod
    def parse(cls, data: bytes) -> "Record":
        """Never fails: of a damaged record, what can still be trusted is kept."""
        try:
            record = _reader().validate_json(data)
        except ValidationError:
            record = cls._salvage(data)
        if record.guid and not _GUID.fullmatch(record.guid):
            record.guid = ""
        if "\0" in record.project + record.source + record.moved_to:
            record.project = record.source = record.moved_to = ""
        return record

    @classmethod
    def _salvage(cls, data: bytes) -> "Record":
        # Python's own parser also takes a byte order mark, and the escapes of a file name that is not valid Unicode.
        with suppress(ValueError, RecursionError):
            return _reader().validate_python(json.loads(data))
        version = re.match(rb'\s*{\s*"version": (\d{1,9})', data)
        if version and int(version[1]) > RECORD_VERSION:
            return cls(int(version[1]))
        # Both sides of a merge conflict are our outputs, so either may be replaced.
        text = data.decode(errors="replace")
        sides = [*re.findall(r'"sha256": "(\w{64})"', text), "", ""]
        agreed = {key: set(re.findall(rf'"{key}": "([^"\\\n]*)"', text)) for key in ("project", "guid", "moved_to")}
        project, guid, moved_to = (values.pop() if len(values) == 1 else "" for values in agreed.values())
        return cls(project=project, sha256=sides[0], pending=sides[1], guid=guid, moved_to=moved_to)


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
        self._names: dict[str, set[str]] = {}  # by GUID, including names that no longer have it
        self._turn = threading.Lock()  # Threads that wait for the file's lock could only poll it.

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
        if record.guid:
            self._names.setdefault(record.guid, set()).add(name)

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

    def names_with(self, guid: str) -> list[str]:
        """The outputs whose record has that GUID: one at most, except after an unlucky merge."""
        names = sorted(self._names.get(guid, ()))
        return [name for name in names if (record := self.known.get(name)) and record.guid == guid]

    def write(self, name: str, record: Record) -> None:
        write_atomic(self.path(name), record.to_bytes(), locked=True)
        self._note(name, record)

    def delete(self, name: str) -> None:
        self.path(name).unlink(missing_ok=True)
        self.known.pop(name, None)

    def remove_if_empty(self) -> None:
        """Leave no trace in a folder that is no longer a target."""
        with suppress(OSError):
            if set(os.listdir(self.folder)) <= set(_HOUSEKEEPING):
                for name in _HOUSEKEEPING:
                    (self.folder / name).unlink(missing_ok=True)
                self.folder.rmdir()

    @functools.cached_property
    def _file_lock(self) -> AbstractContextManager[object]:
        from filelock import FileLock

        return FileLock(self.folder / ".lock", poll_interval=0.005)

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Exclude other threads and processes from changing this target."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with self._turn, self._file_lock:
            if not (self.folder / ".gitignore").exists():
                write_atomic(self.folder / ".gitignore", b".lock\n.delivered\n*.tmp\n", locked=True)
            yield

    def announce(self) -> None:
        """Touch the one file that the Unreal plugin checks on each tick."""
        with suppress(OSError):
            (self.folder / ".delivered").touch()
