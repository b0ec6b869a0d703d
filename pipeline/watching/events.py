"""File system events, as hints. Anything that they miss, a rescan finds."""

import errno
import os
from collections.abc import Callable, Iterable
from pathlib import Path

from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import BaseObserver

from tilewright.pipeline.building.discovering.listing import is_searched, is_texture

# Without this filter, Linux reports the daemon's own reads.
_KINDS: list[type[events.FileSystemEvent]] = [
    events.FileCreatedEvent,
    events.FileModifiedEvent,
    events.FileDeletedEvent,
    events.FileMovedEvent,
    events.DirCreatedEvent,
    events.DirDeletedEvent,
    events.DirMovedEvent,
]


class Events(events.FileSystemEventHandler):
    """Calls `on_file(path, moved_from)` and `on_folder()` from watchdog's thread."""

    def __init__(self, on_file: Callable[[str, str | None], None], on_folder: Callable[[], None]) -> None:
        self._on_file = on_file
        self._on_folder = on_folder
        self._observer: BaseObserver | None = None

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        old, new = os.fsdecode(event.src_path), os.fsdecode(event.dest_path)
        if event.is_directory:
            if any(path and is_searched(os.path.basename(path)) for path in (old, new)):
                self._on_folder()
            return
        known = is_texture(os.path.basename(old))
        if known:
            self._on_file(old, None)
        elif event.event_type == "deleted" and "." not in os.path.basename(old):
            self._on_folder()  # Windows cannot tell that what it deleted was a folder.
        # An atomic save arrives as a move from a temporary name.
        if is_texture(os.path.basename(new)):
            self._on_file(new, old if known else None)

    def watch(self, folders: Iterable[Path]) -> str | None:
        """Start afresh, which also picks up folders that were moved in. Returns why that is impossible, if it is."""
        self.stop()
        self._observer = Observer()
        self._observer.start()
        for folder in folders:
            try:
                self._observer.schedule(self, str(folder), recursive=True, event_filter=_KINDS)
            except (FileNotFoundError, NotADirectoryError):
                continue
            except OSError as error:
                self.stop()
                limits = {errno.ENOSPC: "max_user_watches", errno.EMFILE: "max_user_instances"}
                if error.errno in limits:
                    return f"the system's watch limit is reached (raise fs.inotify.{limits[error.errno]})"
                return f"{folder} cannot be watched ({error.strerror})"
        return None

    @property
    def died(self) -> bool:
        observer = self._observer
        return observer is not None and not all(thread.is_alive() for thread in (observer, *observer.emitters))

    def stop(self) -> None:
        if self._observer:
            self._observer.stop()
            self._observer.join()
            self._observer = None
