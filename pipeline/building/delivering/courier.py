"""Every change to a target. Each runs under the target's lock, in an order that a kill cannot spoil."""

import dataclasses
import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from tilewright.exporters import unity, unreal
from tilewright.pipeline.building.delivering.unity_target import UnityMetas, meta_path
from tilewright.pipeline.building.planning.hashes import Hashes
from tilewright.pipeline.building.planning.outputs import Output, State, png_path
from tilewright.pipeline.building.planning.planner import Orphan, Task
from tilewright.pipeline.building.recording.records import RECORD_VERSION, Record, RecordStore
from tilewright.pipeline.config.project import Project, Target
from tilewright.pipeline.errors import SourceChangedError, TextureError
from tilewright.pipeline.files import (
    LFS_FIX,
    file_sha256,
    is_lfs_pointer,
    replace,
    require_writable,
    sha256,
    signature,
    staged,
    write_atomic,
)
from tilewright.pipeline.job import Facts


def refusal(path: str, record: Record | None) -> TextureError:
    """Why the file at `path`, which is not what we last wrote there, is left alone."""
    if record and record.version > RECORD_VERSION:
        return TextureError(f"{path} was built by a newer Tilewright (record version {record.version}). Upgrade.")
    if record is None:
        return TextureError(f"{path} was not written by Tilewright and is left alone. Move it, or rename the source.")
    with open(path, "rb") as file:
        if is_lfs_pointer(file.read(64)):
            return TextureError(f"{path} is a Git LFS pointer, not the image. {LFS_FIX}")
    return TextureError(f"{path} was edited by hand and is left alone. Pass --force to replace it.")


def _digest(path: Path) -> str | None:
    """Read afresh: no cache is trusted when someone's work could be lost."""
    return file_sha256(path) if path.exists() else None


class Courier:
    def __init__(self, project: Project, target: Target, hashes: Hashes) -> None:
        self._project = project
        self._target = target
        self._hashes = hashes
        self.records = RecordStore(target.path)
        self._metas = UnityMetas(project, target, self.records.guid_in_use) if target.engine == "unity" else None

    def refresh(self, output: Output) -> State:
        """Do what needs no rendering, and say how the output stands now. Another process may have just built it."""
        if output.moved_from:
            with self.records.lock():
                self._move(output.moved_from, output.name)
        state = output.state_given(self.records.read(output.name), self._hashes.of(output.path))
        if state is not State.UNLABELLED:
            return state
        with self.records.lock():
            record = self.records.read(output.name)
            if record is None:
                return State.STALE
            png = Path(output.path)
            guid, meta = self._metas.for_texture(png, record, record.import_settings) if self._metas else ("", None)
            self._write_metas(png, meta)
            updated = dataclasses.replace(record, source=output.texture.relative, guid=guid)
            if updated != record:
                self.records.write(output.name, updated)
        return State.CURRENT

    def deliver(self, task: Task, output: Output, data: bytes, facts: Facts, *, force: bool) -> bool:
        """Returns False if the map was redone only because its lead changed, and came out the same.

        Raises TextureError or OSError, and then the last good output is still in place.
        """
        png, digest = Path(output.path), sha256(data)
        with self.records.lock():
            # A slow build must not overwrite what a faster one made from a later save.
            if signature(task.texture.path) != task.texture.signature:
                raise SourceChangedError
            before, found = self.records.read(output.name), _digest(png)
            self._check_claim(output, before, found, digest, force)
            record = self._record(task, output, digest, facts)
            meta = None
            if self._metas:
                record.guid, meta = self._metas.for_texture(png, before, record.import_settings)
            changes = (
                (png, found != digest),
                (meta_path(png), meta),
                (self.records.path(output.name), record != before),
            )
            for path, changed in changes:
                if changed:
                    require_writable(path)
            same = before is not None and dataclasses.replace(before, fingerprint=output.fingerprint) == record
            if found == digest:
                self._write_metas(png, meta)
            else:
                with staged(png, data, locked=True) as temporary:
                    # With no file there yet, the final record can go first: a missing output is simply stale.
                    intent = dataclasses.replace(before, sha256=found or "", pending=digest) if before else record
                    self.records.write(output.name, intent)
                    # The .meta goes first, or an open Unity would make up a GUID for the PNG.
                    self._write_metas(png, meta)
                    replace(temporary, png)
                before = intent
            if record != before:
                self.records.write(output.name, record)
            self._hashes.remember(output.path, digest, signature(png))
            if self._target.engine == "unreal":
                self.records.announce()
        return not (same and found == digest and task.texture.lead)

    def prune(self, orphan: Orphan) -> None:
        png = Path(orphan.path)
        if not Path(os.path.realpath(png)).is_relative_to(os.path.realpath(self._target.path)):
            raise TextureError(f"{png}: a link on this path leads outside the target. Remove the link.")
        with self.records.lock():
            record, found = self.records.read(orphan.name), _digest(png)
            if record != orphan.record or record is None:
                return
            if found and not record.owns(found):
                raise TextureError(
                    f"{png} has lost its source, but was edited by hand. Delete it yourself if you mean to."
                )
            paths = [png, meta_path(png)] if self._metas else [png]
            for path in (*paths, self.records.path(orphan.name)):
                require_writable(path)
            for path in paths:
                path.unlink(missing_ok=True)
            self.records.delete(orphan.name)
            self._remove_empty_folders(orphan.name)

    def _check_claim(self, output: Output, before: Record | None, found: str | None, digest: str, force: bool) -> None:
        if before and before.version > RECORD_VERSION:
            raise refusal(output.path, before)
        if found in (None, digest) or (before and before.owns(found or "")):
            return
        if before is None or not force:
            raise refusal(output.path, before)
        backup = self._project.make_local_folder() / "replaced" / self._target.engine / f"{output.name}.{found:.8}.png"
        backup.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(output.path, backup)

    def _record(self, task: Task, output: Output, digest: str, facts: Facts) -> Record:
        texture = task.texture
        role, wrap = texture.recipe.role, texture.recipe.wrap
        settings: dict[str, Any] = {}
        if self._target.engine == "unity":
            longest = max(facts.width, facts.height)
            settings = unity.import_settings(
                role, texture.srgb, wrap, longest, facts.channels in (2, 4), facts.alpha_is_data
            )
        elif self._target.engine == "unreal":
            settings = unreal.import_settings(role, texture.srgb, wrap, facts.channels == 1)
        return Record(
            project=self._project.seen_from(self._target),
            source=texture.relative,
            source_sha256=task.source_sha256,
            fingerprint=output.fingerprint,
            sha256=digest,
            role=role,
            width=facts.width,
            height=facts.height,
            repaired=list(facts.repaired),
            warnings=list(facts.warnings),
            asset=output.asset,
            import_settings=settings,
        )

    def _write_metas(self, png: Path, meta: bytes | None) -> None:
        if self._metas:
            self._metas.label_folders(png)
        if meta:
            write_atomic(meta_path(png), meta, locked=True)

    def _move(self, old: str, new: str) -> None:
        """Carry an output to its source's new name. The record moves last, so the next run finishes a broken move."""
        pairs = [(Path(png_path(self._target, old)), Path(png_path(self._target, new)))]
        if self._metas:
            pairs.insert(0, (meta_path(pairs[0][0]), meta_path(pairs[0][1])))
        pairs = [pair for pair in (*pairs, (self.records.path(old), self.records.path(new))) if pair[0].exists()]
        if not self.records.path(old).exists() or any(to.exists() and not to.samefile(at) for at, to in pairs):
            return
        for at, _ in pairs:
            require_writable(at)
        for _, to in pairs:
            to.parent.mkdir(parents=True, exist_ok=True)
        self._write_metas(Path(png_path(self._target, new)), None)
        for at, to in pairs:
            replace(at, to)
        self.records.known.pop(old, None)
        self._remove_empty_folders(old)

    def _remove_empty_folders(self, name: str) -> None:
        for folder in Path(name).parents[:-1]:
            with suppress(OSError):
                (self.records.folder / folder).rmdir()
            with suppress(OSError):
                (self._target.path / folder).rmdir()
                if self._metas:
                    self._metas.unlabel_folder(self._target.path / folder)
