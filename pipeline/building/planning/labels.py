"""How each output's `.meta` stands against its record."""

import os
from collections.abc import Container, Iterable
from pathlib import Path

from tilewright.pipeline.building.planning.outputs import Output
from tilewright.pipeline.building.planning.sites import Site, png_path
from tilewright.pipeline.building.planning.unity_assets import UnityAssets, guid_at
from tilewright.pipeline.building.recording.records import Record


def folders_of(names: Iterable[str]) -> set[str]:
    """Every folder above those outputs, below the target."""
    folders = set()
    for folder in {name.rpartition("/")[0] for name in names}:
        while folder:
            folders.add(folder)
            folder = folder.rpartition("/")[0]
    return folders


def check_labels(site: Site, outputs: list[Output], wanted: Container[str]) -> None:
    """Find each output, and settle which GUID it must have. `wanted` names the outputs known to have a source."""
    assets = site.assets
    assert assets
    folders = folders_of(output.name for output in outputs)
    bare = tuple(f"{folder}/" for folder in folders if not os.path.exists(f"{site.target.path / folder}.meta"))
    for output in outputs:
        record = site.records.known.get(output.name)
        if record:
            output.path, output.found_guid = site.locate(output.name, record)
            moved_to = site.moved_to(output.name, output.path)
            if moved_to and moved_to != record.moved_to:
                output.warnings += (f"its output was moved to {moved_to} in Unity, and is kept up to date there.",)
            in_place = moved_to == record.moved_to and (bool(moved_to) or not output.name.startswith(bare))
            output.labelled = in_place and bool(record.guid) and output.found_guid == record.guid
        else:
            output.found_guid = guid_at(output.path)
            output.new_guid = "" if output.found_guid else output.new_guid
        if record and record.guid and record.guid == output.found_guid:
            _settle_shared_guid(site, assets, output, wanted)
        elif output.found_guid:
            _settle_strange_guid(site, assets, output, record)


def _settle_shared_guid(site: Site, assets: UnityAssets, output: Output, wanted: Container[str]) -> None:
    """Two artists renamed one texture differently, or one renamed it while the other edited it."""
    names = site.records.names_with(output.found_guid)
    if len(names) < 2:
        return

    def precedence(name: str) -> tuple[bool, bool]:
        is_original = assets.guid_for(Path(png_path(site.target, name)), 0) == output.found_guid
        return name not in wanted, not is_original

    keeper = min(names, key=precedence)
    if keeper.casefold() != output.name.casefold():
        _renew(site, output, png_path(site.target, keeper))


def _renew(site: Site, output: Output, keeper: str) -> None:
    output.new_guid, output.labelled = site.fresh_guid(Path(output.path)), False
    output.warnings += (f"{output.path} had the same GUID as {keeper}, and a build gives it one of its own.",)


def _settle_strange_guid(site: Site, assets: UnityAssets, output: Output, record: Record | None) -> None:
    found = output.found_guid
    others = [name for name in site.records.names_with(found) if name.casefold() != output.name.casefold()]
    if occupant := site.occupant(output.name, output.path, found):
        output.problem = f"{output.path} is the output {occupant}, which was moved there. Move it away in Unity."
    elif not (record and record.guid):
        if others:
            _renew(site, output, png_path(site.target, others[0]))
    elif not others and assets.is_referenced(found) and not assets.is_referenced(record.guid):
        output.new_guid = found
        output.warnings += (f"{output.path}.meta has a new GUID, and keeps it: the project uses no other.",)
    else:
        fix = " Assign the texture again wherever the new one is used." if assets.is_referenced(found) else ""
        output.warnings += (
            f"{output.path}.meta was regenerated with GUID {found}, and a build puts {record.guid} back.{fix}",
        )
