"""Handing each vanished output to the new one that is the same texture.

A name that still has a source keeps its GUID, a GUID follows a source whose name has gone, and no two assets share one.
"""

import os
from collections.abc import Iterable, Mapping, Sequence

from tilewright.pipeline.building.planning.matching import Trace, match
from tilewright.pipeline.building.planning.outputs import Output
from tilewright.pipeline.building.planning.sites import Delivered, Site
from tilewright.pipeline.building.planning.tasks import Task
from tilewright.pipeline.building.recording.records import RECORD_VERSION, Record
from tilewright.pipeline.config.project import Project
from tilewright.pipeline.roles.names import guess

_REPLACE_REFERENCES = "What uses the old asset gets no more updates: in Unreal, delete it with Replace References."


def reclaim(site: Site, new: Iterable[Output], claims: Mapping[str, str]) -> set[str]:
    """Give each name that has come back the GUID that it has a claim to. Returns the names that lose theirs."""
    losers = set()
    ranks = {name: rank for rank, name in enumerate(claims)}
    claimants = (output for output in new if output.name.casefold() in claims)
    for output in sorted(claimants, key=lambda output: ranks[output.name.casefold()]):
        for name in site.records.names_with(claims[output.name.casefold()])[:1]:
            record = site.records.known.get(name)
            if record and name not in losers and not site.owners.other(record):
                losers.add(name)
                output.moved_from, output.reclaims = Delivered.of(site, name, record), True
    return losers


def follow(
    project: Project,
    site: Site,
    gone: Sequence[Delivered],
    new: Sequence[tuple[Task, Output]],
    current: Iterable[str],
    moves: Mapping[str, str],
) -> list[Delivered]:
    """Returns those of `gone` that stay where they are. `moves` gives the old path of sources by their new one."""
    folders = {zone.name: zone.source for zone in project.zones}

    def source(zone: str, relative: str) -> str:
        return str(folders[zone] / relative) if zone in folders and relative else ""

    def trace(name: str, derived: str, path: str, content: str, earlier: str = "") -> Trace:
        """A derived output goes with its source, but is never taken for that source's own."""
        return Trace(name, *(clue and clue + f"\0{derived}" * bool(derived) for clue in (path, content, earlier)))

    old = {
        trace(d.name, d.record.role * d.record.derived, source(d.zone, d.record.source), d.record.source_sha256): d
        for d in gone
    }
    young = {
        trace(o.name, o.derived, source(*o.texture.key), task.source_sha256, moves.get(o.texture.path, "")): o
        for task, o in new
    }
    pairs = {young[found]: old[earlier] for found, earlier in match(list(old), list(young), current).items()}
    taken = set(pairs.values())
    unrecorded = [output for _, output in new if output not in pairs and output.name not in site.records.known]
    pairs |= _successors([delivered for delivered in gone if delivered not in taken], unrecorded)
    carried = set()
    for output, before in pairs.items():
        if _can_carry(before, site, output):
            _hand_over(before, site, output)
            carried.add(before)
        elif site.assets:
            output.new_guid = before.record.guid
        elif before.record.asset and before.record.asset.casefold() != output.asset.casefold():
            output.warnings += (new_asset_warning(before.record.asset, output.asset),)
    return [delivered for delivered in gone if delivered not in carried]


def _hand_over(before: Delivered, site: Site, output: Output) -> None:
    output.moved_from = before
    if holder := site.records.known.get(output.name):
        output.evicts = Delivered.of(site, output.name, holder)


def _is_unused(site: Site, name: str, record: Record) -> bool:
    """Whether its GUID can go with no loss."""
    if not site.assets or record.version > RECORD_VERSION or site.owners.other(record):
        return False
    return Delivered.of(site, name, record).is_at_home and not site.assets.is_referenced(record.guid)


def may_oust(site: Site, output: Output, record: Record | None) -> bool:
    is_takeover = record is not None and record.derived and not output.derived and not output.moved_from
    return bool(record and is_takeover and _is_unused(site, output.name, record))


def reunite(site: Site, gone: list[Delivered], outputs: Sequence[Output]) -> list[Delivered]:
    """When a material is renamed file by file, its new name has derived outputs before the old name loses its own.

    The GUID that the game uses then replaces the one that it does not. Returns those of `gone` that stay.
    """
    renamed = {(o.moved_from.zone, o.moved_from.record.source): o.texture for o in outputs if o.moved_from}
    staying = []
    for before in gone:
        record, source = before.record, renamed.get((before.zone, before.record.source))
        if source and record.derived and before.site is site and site.assets and site.assets.is_referenced(record.guid):
            kin = (o for o in outputs if o.texture in source.maps and (o.derived or o.role == "normal"))
            heir = next((o for o in kin if o.role == record.role and not o.moved_from), None)
            holder = site.records.known.get(heir.name) if heir else None
            if heir and (holder is None or _is_unused(site, heir.name, holder)):
                _hand_over(before, site, heir)
                continue
        staying.append(before)
    return staying


def _successors(gone: Iterable[Delivered], new: Iterable[Output]) -> dict[Output, Delivered]:
    """A material's real normal map takes over from its generated one, and the other way round."""
    waiting: dict[tuple[str, str, str], Output] = {}
    for output in (output for output in new if output.role in ("normal", "packed")):
        for texture in output.texture.maps:
            for key in (texture.relative, texture.folder + texture.name.key):
                waiting.setdefault((texture.zone, output.role, key), output)
    pairs: dict[Output, Delivered] = {}
    for before in gone if waiting else ():
        record, (folder, slash, file) = before.record, before.record.source.rpartition("/")
        for key in (record.source, folder + slash + guess(file.rpartition(".")[0]).name.key):
            heir = waiting.get((before.zone, record.role, key))
            # A packed source is laid out in its own way, so it cannot stand in for a packed map.
            if heir and heir not in pairs and (any if record.role == "normal" else all)((record.derived, heir.derived)):
                pairs[heir] = before
                break
    return pairs


def _can_carry(before: Delivered, site: Site, output: Output) -> bool:
    ours, theirs = site.assets, before.site.assets
    if ours and theirs:
        # Another Unity project still needs its files, and may use the same GUIDs.
        return ours.top == theirs.top or not (ours.is_project and theirs.is_project)
    return before.site is site and before.name.casefold() == output.name.casefold()


def new_asset_warning(old: str, new: str) -> str:
    return f"it was {old} and is now {new}. {_REPLACE_REFERENCES}"


def explain_orphans(project: Project, orphans: Iterable[Delivered], outputs: Iterable[Output]) -> list[str]:
    """An output can lose its place while its source lives on, as when a role changes. The game may still use it."""
    folders = {zone.name: zone.source for zone in project.zones}
    successors: dict[object, Output] = {(output.texture.key, output.derived): output for output in outputs}
    warnings = []
    for orphan in orphans:
        record, target = orphan.record, orphan.site.target
        if target not in project.targets:
            warnings.append(f"{target.path} is no longer the path of target '{target.name}', and gets no more updates.")
        if successor := successors.get(((orphan.zone, record.source), record.role * record.derived)):
            if record.asset and record.asset.casefold() != successor.asset.casefold():
                successor.warnings += (new_asset_warning(record.asset, successor.asset),)
        elif orphan.zone in folders and os.path.isfile(source := folders[orphan.zone] / record.source):
            cause = (
                f"it is no longer made from {source}" if record.derived else f"{source} is no longer delivered there"
            )
            warnings.append(
                f"{orphan.path} gets no more updates, because {cause}. "
                "Check that the game does not use it before you prune it."
            )
    return list(dict.fromkeys(warnings))
