"""Comparing the sources with the targets. Planning reads and hashes; it changes nothing."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from tilewright.pipeline.building.discovering.listing import scan
from tilewright.pipeline.building.discovering.textures import Texture, textures_in, variants_of
from tilewright.pipeline.building.planning.hashes import Hashes
from tilewright.pipeline.building.planning.networks import Networks
from tilewright.pipeline.building.planning.outputs import Output, State, png_path
from tilewright.pipeline.building.recording.records import RECORD_VERSION, Record, RecordStore
from tilewright.pipeline.config.project import Project, Target, Zone
from tilewright.pipeline.errors import ConfigError
from tilewright.pipeline.files import explain
from tilewright.pipeline.job import fingerprint


@dataclass(slots=True)
class Task:
    texture: Texture
    outputs: list[Output]
    source_sha256: str = ""
    fingerprint: str = ""  # empty until its source has been hashed
    problem: str | None = None

    def identify(self, source_sha256: str, fingerprint: str) -> None:
        self.source_sha256, self.fingerprint = source_sha256, fingerprint
        for output in self.outputs:
            output.set_fingerprint(fingerprint)

    @property
    def is_current(self) -> bool:
        return not self.problem and all(o.state is State.CURRENT and not o.problem for o in self.outputs)


@dataclass(frozen=True)
class Orphan:
    """An output that no source asks for any more."""

    target: Target
    name: str
    record: Record

    @property
    def path(self) -> str:
        return png_path(self.target, self.name)


@dataclass
class Plan:
    tasks: list[Task] = field(default_factory=list)
    orphans: list[Orphan] = field(default_factory=list)
    unreadable: list[tuple[str, str, str]] = field(default_factory=list)  # zone, path, message


def _settle_collision(rivals: list[Output], record: Record | None) -> list[Output]:
    """The source that was delivered there keeps the name, and the others fail. Returns those to drop instead."""
    holder = next((output for output in rivals if record and output.texture.relative == record.source), None)
    conventions = {output.texture.name.convention for output in rivals if output.texture.name.role == "normal"}
    if len(rivals) == len(conventions) == 2 and rivals[0].asset:
        # A download with both kinds of normal map holds one map twice, and Unreal needs it once.
        holder = holder or next(output for output in rivals if not output.flip)
        return [output for output in rivals if output is not holder]
    for output in rivals:
        if output is not holder:
            others = ", ".join(rival.texture.path for rival in rivals if rival is not output)
            name = output.asset or f"{output.name}.png"
            output.problem = f"it and {others} would both become {name} in target '{output.target.name}'. Rename one."
    return []


class Planner:
    def __init__(
        self, project: Project, hashes: Hashes, networks: Networks, stores: Mapping[Target, RecordStore]
    ) -> None:
        self._project = project
        self._hashes = hashes
        self._networks = networks
        self._stores = stores

    def everything(
        self, zones: Sequence[Zone], moves: Mapping[str, str] | None = None, *, hash_new: bool = True
    ) -> Plan:
        """`moves` gives the old path of sources known to have been renamed; the rest are recognised by content.

        A texture that was never delivered is stale whatever it holds. Without `hash_new` it is left to the builder
        to hash, so that a first build starts at once and reads each file once.
        """
        plan = Plan()
        textures = []
        for zone in zones:
            listing = scan(zone.source, [target.path for target in self._project.targets])
            plan.unreadable += [(zone.name, path, message) for path, message in listing.problems.items()]
            for folder, files in listing.folders.items():
                textures += textures_in(zone, folder, files)
            textures += variants_of(zone)
        records = {target: store.read_all() for target, store in self._stores.items()}
        plan.tasks = self._tasks(textures)
        scanned = {zone.name for zone in zones} - {zone for zone, _, _ in plan.unreadable}
        whole = len(zones) == len(self._project.zones)
        orphans = {}
        for target, outputs in self._by_target(plan.tasks).items():
            wanted = {output.name for output in outputs}
            orphans[target] = [
                Orphan(target, name, record)
                for name, record in records[target].items()
                if name not in wanted and self._is_abandoned(target, name, record, scanned, whole)
            ]
        hash_new = hash_new or any(orphans.values())
        self._identify([task for task in plan.tasks if hash_new or not self._is_new(task)])
        for target, found in orphans.items():
            plan.orphans += self._follow_renames(plan.tasks, target, found, records[target], moves or {})
        self._judge(plan.tasks)
        if whole:
            paths = [path for task in plan.tasks for path in (task.texture.path, *(o.path for o in task.outputs))]
            self._hashes.keep_only(set(paths))
        return plan

    def around(self, zone: Zone, folder: str, paths: set[str]) -> Plan:
        """Only the materials that those files of one subfolder belong to. It finds no renames and no orphans."""
        listing = scan(zone.source, [target.path for target in self._project.targets], only=folder)
        textures = textures_in(zone, folder, listing.folders[folder])
        materials = {texture.name.key for texture in textures if texture.path in paths}
        textures += [] if folder else variants_of(zone)
        tasks = self._tasks([texture for texture in textures if texture.name.key in materials], reread=True)
        self._identify(tasks)
        self._judge(tasks)
        return Plan(tasks)

    def _tasks(self, textures: list[Texture], *, reread: bool = False) -> list[Task]:
        tasks = [Task(texture, [Output.of(texture, target) for target in texture.targets]) for texture in textures]
        for task in tasks if reread else ():
            try:
                for output in task.outputs:
                    self._stores[output.target].read(output.name)
            except OSError as error:
                task.problem = explain(error)
        self._settle_collisions(tasks)
        return tasks

    def _is_new(self, task: Task) -> bool:
        return not any(output.name in self._stores[output.target].known for output in task.outputs)

    def _identify(self, tasks: list[Task]) -> None:
        self._hashes.read_ahead(task.texture.path for task in tasks)
        for task in tasks:
            texture, lead = task.texture, task.texture.lead
            try:
                style, upscaler = self._networks.sha256(texture.style), self._networks.sha256(texture.upscaler)
                source = self._hashes.of(texture.path, texture.signature) or ""
                lead_sha256 = self._hashes.of(lead.path, lead.signature) if lead else None
            except OSError as error:
                task.problem = explain(error)
                continue
            task.identify(source, fingerprint(texture.recipe, source, style, upscaler, lead_sha256))

    def _by_target(self, tasks: list[Task]) -> dict[Target, list[Output]]:
        outputs: dict[str, list[Output]] = {target.name: [] for target in self._project.targets}
        for task in tasks:
            for output in task.outputs:
                outputs[output.target.name].append(output)
        return {target: outputs[target.name] for target in self._project.targets}

    def _settle_collisions(self, tasks: list[Task]) -> None:
        dropped: set[int] = set()
        for target, outputs in self._by_target(tasks).items():
            claims = defaultdict(list)
            for output in outputs:
                claims[output.identity].append(output)
            for rivals in claims.values():
                if len(rivals) > 1:
                    known = self._stores[target].known
                    record = next((known[rival.name] for rival in rivals if rival.name in known), None)
                    dropped.update(map(id, _settle_collision(rivals, record)))
        for task in tasks if dropped else ():
            task.outputs = [output for output in task.outputs if id(output) not in dropped]

    def _is_abandoned(self, target: Target, name: str, record: Record, scanned: set[str], whole: bool) -> bool:
        zone = name.partition("/")[0]
        if record.version > RECORD_VERSION:
            return False
        if any(zone == known.name for known in self._project.zones):
            return zone in scanned
        # A zone that is gone from the preset file, unless it belongs to another that shares this target.
        return whole and record.project == self._project.seen_from(target)

    def _follow_renames(
        self,
        tasks: list[Task],
        target: Target,
        orphans: list[Orphan],
        recorded: Mapping[str, Record],
        moves: Mapping[str, str],
    ) -> list[Orphan]:
        """Hand an orphan to the new output that is the same texture under another name. Returns the others."""
        if not orphans:
            return []
        sources = {zone.name: zone.source for zone in self._project.zones}
        clues: dict[object, list[Orphan]] = defaultdict(list)
        for orphan in sorted(orphans, key=lambda orphan: orphan.name, reverse=True):
            zone, content = orphan.name.partition("/")[0], orphan.record.source_sha256
            # On Windows and macOS, a name that differs only in case is the same file.
            clues[0, orphan.name.casefold()].append(orphan)
            if target.engine == "unity" and content:
                clues[1, str(sources.get(zone, Path()) / orphan.record.source)].append(orphan)
                clues[2, (content, orphan.name.rpartition("/")[2])].append(orphan)
                clues[3, content].append(orphan)
        left = {orphan.name: orphan for orphan in orphans}
        new = [
            (task, output)
            for task in tasks
            for output in task.outputs
            if output.target == target and output.name not in recorded
        ]
        for rank in range(4):
            for task, output in new:
                content = task.source_sha256
                keys = (output.name.casefold(), moves.get(task.texture.path), (content, task.texture.stem), content)
                candidates = clues.get((rank, keys[rank]), [])
                while candidates and not output.moved_from:
                    if match := left.pop(candidates.pop().name, None):
                        output.moved_from = match.name
        return list(left.values())

    def _judge(self, tasks: list[Task]) -> None:
        for target, outputs in self._by_target(tasks).items():
            store = self._stores[target]
            self._hashes.read_ahead(output.path for output in outputs if output.name in store.known)
            for output in outputs:
                try:
                    record = store.known.get(output.name)
                    output.state = output.state_given(record, self._hashes.of(output.path) if record else None)
                except OSError as error:
                    output.problem = explain(error)
            folders = {output.name.rpartition("/")[0] for output in outputs}
            _refuse_escapes(target, [base / folder for folder in folders for base in (target.path, store.folder)])


def _refuse_escapes(target: Target, folders: list[Path]) -> None:
    root = os.path.realpath(target.path)
    for folder in folders:
        if not Path(os.path.realpath(folder)).is_relative_to(root):
            raise ConfigError(f"{folder}: a link on this path leads outside target '{target.name}'. Remove the link.")
