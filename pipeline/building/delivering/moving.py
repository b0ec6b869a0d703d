"""Moving and deleting outputs. The record goes last, so that the next run finishes whatever a kill interrupts."""

import dataclasses
import errno
from contextlib import ExitStack, suppress
from itertools import zip_longest
from pathlib import Path

from tilewright.exporters import unity
from tilewright.pipeline.building.delivering.courier import fresh_digest, is_sealed, refusal
from tilewright.pipeline.building.delivering.letter_case import match_case, respell
from tilewright.pipeline.building.delivering.unity_target import UnityMetas, meta_path
from tilewright.pipeline.building.planning.outputs import Output
from tilewright.pipeline.building.planning.sites import Delivered, Site, png_path
from tilewright.pipeline.errors import TextureError
from tilewright.pipeline.files import real_path, replace, require_writable, write_atomic


def _refuse_links_out(delivered: Delivered) -> None:
    if not real_path(delivered.path).is_relative_to(real_path(delivered.site.target.path)):
        raise TextureError(f"{delivered.path}: a link on this path leads outside the target. Remove the link.")


def _move_file(old: Path, new: Path) -> None:
    if new.exists():  # the same file, in another letter case
        respell(new)
        return
    try:
        replace(old, new)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        write_atomic(new, old.read_bytes(), locked=True)
        old.unlink()


def carry(before: Delivered, site: Site, output: Output) -> bool:
    """Make `before` the output, with its GUID. Returns False if there turns out to be nothing to carry."""
    origin, old, new = before.site, Path(before.path), Path(output.path)
    is_dragged = before.path != png_path(origin.target, before.name)
    with ExitStack() as locks:
        for place in sorted({origin, site}, key=lambda place: place.target.path):
            locks.enter_context(place.records.lock())
        record = origin.records.read(before.name)
        if record is None or record.guid != before.record.guid:
            return False
        pairs = [(origin.records.path(before.name), site.records.path(output.name))]
        if before.is_at_home:
            _refuse_links_out(before)
            pairs[:0] = [(meta_path(old), meta_path(new)), (old, new)] if site.assets else [(old, new)]
        pairs = [(at, to) for at, to in pairs if at.exists()]
        if in_the_way := [to for at, to in pairs if to.exists() and not to.samefile(at)]:
            if new in in_the_way and not is_sealed(new):
                raise refusal(output.path, None)
            return False  # This name has been delivered before, and keeps the GUID that it has.
        for at, _ in pairs:
            require_writable(at)
        match_case(site, output.name)
        for _, to in pairs:
            to.parent.mkdir(parents=True, exist_ok=True)
        if site.assets and not is_dragged:
            UnityMetas(site).label_folders(new)
        for at, to in pairs:
            _move_file(at, to)
        origin.records.known.pop(before.name, None)
        if is_dragged and site.assets and origin.assets and site.assets.top == origin.assets.top:
            output.path = before.path
        output.found_guid, output.labelled = before.found_guid, False
        moved_to = site.moved_to(output.name, output.path)
        site.records.write(output.name, dataclasses.replace(record, project=site.owners.us, moved_to=moved_to))
        _remove_empty_folders(before, site, output.name)
    if origin is not site:
        _leave(origin, site)
    return True


def prune(orphan: Delivered) -> bool:
    """Returns False if only its record went: someone who drags a file elsewhere in Unity has a use for it."""
    site, png = orphan.site, Path(orphan.path)
    if is_at_home := orphan.is_at_home:
        _refuse_links_out(orphan)
    with site.records.lock():
        record = site.records.read(orphan.name)
        if record != orphan.record or record is None:
            return True
        paths = []
        if is_at_home:
            if (found := fresh_digest(png)) and not record.owns(found):
                raise TextureError(
                    f"{png} has lost its source, but was edited by hand. Delete it yourself if you mean to."
                )
            paths = [png, meta_path(png)] if site.assets else [png]
        for path in (*paths, site.records.path(orphan.name)):
            require_writable(path)
        for path in paths:
            path.unlink(missing_ok=True)
        site.records.delete(orphan.name)
        _remove_empty_folders(orphan, site, "")
    return is_at_home


def _remove_empty_folders(left: Delivered, site: Site, successor: str) -> None:
    for folder, heir in zip_longest(Path(left.name).parents[:-1], Path(successor).parents[:-1]):
        if folder:
            with suppress(OSError):
                (left.site.records.folder / folder).rmdir()
            _remove_folder(left.site.target.path / folder, site, heir and site.target.path / heir)


def _leave(former: Site, site: Site) -> None:
    former.records.remove_if_empty()
    if former.assets and former.target.path != former.assets.top:
        _remove_folder(former.target.path, site, site.target.path)


def _remove_folder(folder: Path, site: Site, heir: Path | None) -> None:
    """Only if it is empty. Folders have GUIDs too, which Addressables and sprite atlases refer to."""
    with suppress(OSError):
        folder.rmdir()
        if site.assets:
            meta = meta_path(folder).read_bytes()
            # One that Unity wrote is left for Unity to delete.
            if meta.replace(b"\r\n", b"\n") == unity.folder_meta(unity.guid_of(meta) or ""):
                require_writable(meta_path(folder))
                meta_path(folder).unlink()
                if heir:
                    UnityMetas(site).inherit(heir, meta)
