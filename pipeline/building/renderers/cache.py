"""The shared cache: finished textures by fingerprint, in a folder that many machines use at once with no locks."""

import dataclasses
import json
import os
import re
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from tilewright.pipeline.building.renderers.local import Renderer
from tilewright.pipeline.errors import ConfigError
from tilewright.pipeline.files import explain, replace, sha256, signature, staged
from tilewright.pipeline.job import Facts, Job, Rendered
from tilewright.pipeline.report import Observer

# The format's version is in the path, so that releases can share one cache.
_FOLDER = "v1"
_ENTRY = re.compile(r"[0-9a-f]{64}-[01]\.entry")
_ABANDONED_SECONDS = 24 * 3600


def _pack(name: str, png: bytes, facts: Facts) -> bytes:
    """Three parts: a checksum of the other two and of the entry's name, the facts, and the PNG."""
    body = json.dumps(dataclasses.asdict(facts)).encode() + b"\n" + png
    return sha256(name.encode() + body).encode() + b"\n" + body


def _read(path: Path) -> tuple[bytes, Facts] | None:
    """None if the entry is missing or damaged."""
    with suppress(OSError, ValueError, TypeError, AttributeError):
        checksum, body = path.read_bytes().split(b"\n", 1)
        if checksum == sha256(path.name.encode() + body).encode():
            header, png = body.split(b"\n", 1)
            facts: dict[str, Any] = {
                key: tuple(value) if isinstance(value, list) else value for key, value in json.loads(header).items()
            }
            with suppress(OSError):
                os.utime(path)  # `trim` drops what was used least recently.
            return png, Facts(**facts)
    return None


class CachedRenderer:
    def __init__(self, folder: Path, inner: Renderer, observer: Observer) -> None:
        self._folder = folder
        self._inner = inner
        self._observer = observer
        self._warned = False
        self.slots, self.pixels_at_once = inner.slots, inner.pixels_at_once

    @property
    def device(self) -> str:
        return self._inner.device

    def close(self) -> None:
        self._inner.close()

    def render(self, job: Job) -> Rendered:
        folder = self._folder / _FOLDER / job.fingerprint[:2]
        paths = {flip: folder / f"{job.fingerprint}-{flip:d}.entry" for flip in job.flips}
        entries = {flip: entry for flip, path in paths.items() if (entry := _read(path))}
        missing = tuple(flip for flip in job.flips if flip not in entries)
        if missing:
            fresh = self._inner.render(dataclasses.replace(job, flips=missing))
            entries |= {flip: self._publish(paths[flip], fresh.pngs[flip], fresh.facts) for flip in missing}
        return Rendered({flip: png for flip, (png, _) in entries.items()}, entries[job.flips[0]][1])

    def _publish(self, path: Path, png: bytes, facts: Facts) -> tuple[bytes, Facts]:
        """The first writer wins and later ones take its bytes, since two GPUs don't round alike."""
        try:
            with staged(path, _pack(path.name, png, facts)) as temporary:
                try:
                    os.link(temporary, path)
                except OSError:  # It exists, or this file system has no links.
                    if winner := _read(path):
                        return winner
                    replace(temporary, path)
        except OSError as error:
            if not self._warned:
                self._warned = True
                self._observer.warning(f"building without the cache: {explain(error)}")
        return png, facts


def with_cache(folder: Path | None, renderer: Renderer, observer: Observer) -> Renderer:
    return CachedRenderer(folder, renderer, observer) if folder else renderer


def parse_size(text: str) -> int:
    match = re.fullmatch(r"(\d+\.?\d*) ?([kmgt]?)(i?)b?", text.strip().lower())
    if not match:
        raise ConfigError(f"'{text}' is not a size. Write one like 500MB or 20GB.")
    unit: int = (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " ")
    return int(float(match[1]) * unit)


def trim(folder: Path, most_bytes: int) -> tuple[int, int]:
    """Delete the least recently used entries, and nothing else. Returns how many went, and the bytes that remain."""
    if not folder.is_dir():
        raise ConfigError(f"{folder}: no such cache folder. Check the path, and that its drive is mounted.")
    entries = []
    for path in (folder / _FOLDER).glob("??/*"):
        size, used, *_ = signature(path) or (0, 0)
        if _ENTRY.fullmatch(path.name):
            entries.append((used, size, path))
        elif path.name.endswith(".tilewright.tmp") and time.time() - used / 1e9 > _ABANDONED_SECONDS:
            path.unlink(missing_ok=True)
    total, deleted = sum(size for _, size, _ in entries), 0
    for _, size, path in sorted(entries):
        if total <= most_bytes:
            break
        path.unlink(missing_ok=True)
        total, deleted = total - size, deleted + 1
    return deleted, total
