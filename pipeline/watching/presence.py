"""How other processes find, query and stop a daemon: a lock and two files. There is no port."""

import json
import os
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from tilewright.pipeline.config.project import Project, local_folder
from tilewright.pipeline.errors import ConfigError, TilewrightError
from tilewright.pipeline.files import write_atomic

_STOP_SECONDS = 120


@dataclass
class Status:
    version: int = 1
    running: bool = False
    pid: int | None = None
    device: str | None = None
    polling: bool = False
    queue: int = 0  # textures that are settling, waiting or being built
    building: list[str] = field(default_factory=list)
    built: int = 0  # since it started
    failures: list[dict[str, str]] = field(default_factory=list)  # zone, source, error
    orphans: list[str] = field(default_factory=list)
    config_error: str | None = None


def _is_running(folder: Path) -> bool:
    """The system frees the lock however a daemon dies, which a process id in a file cannot promise."""
    if not (folder / "daemon.lock").exists():
        return False
    try:
        with FileLock(folder / "daemon.lock", timeout=0.1, poll_interval=0.02):
            return False
    except Timeout:
        return True


def _folder_of(config: Path) -> Path:
    folder = local_folder(Path(os.path.abspath(config)))
    if not (config.is_file() or folder.is_dir()):
        raise ConfigError(f"{config}: no such preset file. Run this beside one, or name one with -c.")
    return folder


def read_status(config: Path) -> Status:
    """A daemon that has stopped still shows the failures it last knew of."""
    folder = _folder_of(config)
    stored: dict[str, Any] = {}
    with suppress(OSError, ValueError, TypeError):
        stored = {
            key: value
            for key, value in dict(json.loads((folder / "status.json").read_bytes())).items()
            if key in vars(Status())
        }
    if _is_running(folder):
        return replace(Status(**stored), running=True)
    return Status(failures=stored.get("failures", []), orphans=stored.get("orphans", []))


def stop_daemon(config: Path) -> bool:
    """Ask it to stop, and wait. Returns whether one was running. Windows has no signal that would do this cleanly."""
    folder = _folder_of(config)
    if not _is_running(folder):
        return False
    deadline = time.monotonic() + _STOP_SECONDS
    while _is_running(folder):
        (folder / "stop").touch()
        if time.monotonic() > deadline:
            raise TilewrightError(
                f"The daemon (process {read_status(config).pid}) has not stopped. It is safe to kill it."
            )
    (folder / "stop").unlink(missing_ok=True)
    return True


class Presence:
    """The running daemon's side."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._folder = project.local_folder
        self._lock = FileLock(self._folder / "daemon.lock")
        self._published: Status | None = None
        self._claim()
        (self._folder / "stop").unlink(missing_ok=True)

    def _claim(self) -> None:
        self._project.make_local_folder()
        self._published = None
        try:
            self._lock.acquire(timeout=1)  # `status` holds it for a moment.
        except Timeout:
            first = f"A daemon (process {read_status(self._project.path).pid}) already watches {self._project.path}"
            raise ConfigError(f"{first}. Stop it with `tilewright watch --stop`.") from None

    def asked_to_stop(self) -> bool:
        # `git clean` deletes the lock's file, and then it would keep nobody out.
        if not (self._folder / "daemon.lock").exists() and self._project.path.exists():
            self._lock.release()
            self._claim()
        return (self._folder / "stop").exists()

    def publish(self, status: Status) -> None:
        if status != self._published and self._folder.is_dir():
            with suppress(OSError):
                write_atomic(self._folder / "status.json", json.dumps(asdict(status)).encode(), locked=True)
                self._published = status

    def close(self) -> None:
        self._lock.release()
