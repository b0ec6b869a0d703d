"""The one build path. `build` runs it once over everything, and `watch` runs it as files change."""

import time
from collections.abc import Sequence
from contextlib import suppress

from tilewright.pipeline.building.delivering.courier import Courier, refusal
from tilewright.pipeline.building.delivering.moving import carry, prune
from tilewright.pipeline.building.planning.hashes import Hashes
from tilewright.pipeline.building.planning.last_build import LastBuild
from tilewright.pipeline.building.planning.networks import Networks
from tilewright.pipeline.building.planning.outputs import Output, State
from tilewright.pipeline.building.planning.planner import Planner
from tilewright.pipeline.building.planning.sites import Site
from tilewright.pipeline.building.planning.tasks import Plan, Task
from tilewright.pipeline.building.recording.recent_renames import RecentRenames
from tilewright.pipeline.building.renderers.local import Renderer
from tilewright.pipeline.building.workers import PixelBudget, cause_of, run_all
from tilewright.pipeline.config.project import Project, Target, Zone
from tilewright.pipeline.errors import DeviceError, SourceChangedError, TextureError
from tilewright.pipeline.files import signature
from tilewright.pipeline.job import Job
from tilewright.pipeline.report import BuildReport, Observer, Status, TextureResult

_ATTEMPTS = 3


def unreadable_results(plan: Plan) -> list[TextureResult]:
    return [TextureResult(zone, path, "failed", error=message) for zone, path, message in plan.unreadable]


class Builder:
    def __init__(self, project: Project, renderer: Renderer, targets: Sequence[Target] = ()) -> None:
        """It serves those `targets`, or all."""
        self.project = project
        self.hashes = Hashes(project)
        self.networks = Networks()
        self._renderer = renderer
        self._budget = PixelBudget(renderer.pixels_at_once)
        self._targets = targets or project.targets
        self._sites = {target.name: Site(project, target) for target in self._targets}
        self._couriers = {name: Courier(project, site, self.hashes) for name, site in self._sites.items()}
        self._recent = RecentRenames(project)
        self.planner = Planner(project, self.hashes, self.networks, list(self._sites.values()))

    def _result(self, task: Task, status: Status, problems: Sequence[str] = ()) -> TextureResult:
        texture = task.texture
        records = (self._couriers[output.target.name].records.known.get(output.name) for output in task.outputs)
        record = None if problems else next(filter(None, records), None)
        warnings = [*texture.warnings, *(record.warnings if record else ())]
        warnings += [warning for output in task.outputs for warning in output.warnings]
        return TextureResult(
            texture.zone,
            texture.path,
            "failed" if problems else status,
            tuple(output.path for output in task.outputs),
            f"{texture.path}: {' Also, '.join(dict.fromkeys(problems))}" if problems else None,
            texture.name.role,
            tuple(record.repaired) if record else (),
            tuple(dict.fromkeys(warnings)),
        )

    def _obstacle(self, output: Output, force: bool) -> str | None:
        if not output.problem and (output.state is State.NEWER or (output.state is State.EDITED and not force)):
            return str(refusal(output.path, self._couriers[output.target.name].records.known.get(output.name)))
        return output.problem

    def check(self, task: Task) -> TextureResult:
        """How a texture stands, with nothing rendered or written."""
        if task.is_current:
            return self._result(task, "unchanged")
        problems = [task.problem, *(self._obstacle(output, force=False) for output in task.outputs)]
        return self._result(task, "stale", [problem for problem in problems if problem])

    def follow_rename(self, task: Task, *, provisional: bool = True) -> None:
        """Carry a renamed texture's outputs to its new name now. If that fails, `process` will say why.

        Call it for all of a plan's tasks before processing any. After a `provisional` move, the old name gets its
        GUID back if it returns soon.
        """
        for output in task.outputs:
            with suppress(TextureError, OSError):
                self._carry(output, provisional=provisional)

    def _carry(self, output: Output, *, provisional: bool = False) -> None:
        before, site = output.moved_from, self._sites[output.target.name]
        if before is None or output.problem:
            return
        output.moved, output.moved_from = carry(before, site, output), None
        if output.moved and before.record.guid and before.site is site and (provisional or output.reclaims):
            self._recent.add(site.target, before.record.guid, before.name, output.name)

    def process(self, task: Task, *, force: bool = False) -> TextureResult:
        """Bring one texture up to date. A target that refuses it doesn't keep it from the others.

        Raises SourceChangedError if the plan is out of date, and DeviceError.
        """
        if task.problem:
            return self._result(task, "failed", [task.problem])
        try:
            job = None if task.fingerprint else self._read_and_identify(task)
        except TextureError as error:
            if signature(task.texture.path) != task.texture.signature:
                raise SourceChangedError from error
            return self._result(task, "failed", [cause_of(error)])
        problems, wanted, changed = [], [], False
        for output in task.outputs:
            try:
                if not output.problem:
                    self._carry(output)
                    changed |= output.state is State.UNLABELLED or output.moved
                    output.state = self._couriers[output.target.name].refresh(output)
                if obstacle := self._obstacle(output, force):
                    problems.append(obstacle)
                elif force or output.state is not State.CURRENT:
                    wanted.append(output)
            except SourceChangedError:
                raise
            except (TextureError, OSError) as error:
                problems.append(cause_of(error))
        try:
            changed |= bool(wanted) and self._render_and_deliver(task, job, wanted, force, problems)
        except (SourceChangedError, DeviceError):
            raise
        except Exception as error:
            if signature(task.texture.path) != task.texture.signature:
                raise SourceChangedError from error
            problems.append(cause_of(error))
        return self._result(task, "built" if changed else "unchanged", problems)

    def _read(self, task: Task, outputs: list[Output]) -> Job:
        return task.texture.job(self.networks, tuple(sorted({output.flip for output in outputs})))

    def _read_and_identify(self, task: Task) -> Job:
        started = time.time_ns()
        job = self._read(task, task.outputs)
        task.identify(job.source_sha256, job.fingerprint)
        self.hashes.learn(task.texture.path, job.source_sha256, task.texture.signature, started)
        return job

    def _render_and_deliver(
        self, task: Task, job: Job | None, outputs: list[Output], force: bool, problems: list[str]
    ) -> bool:
        changed = force
        with self._budget.room_for(task.texture):
            job = job or self._read(task, outputs)
            if job.fingerprint != task.fingerprint:
                raise SourceChangedError
            rendered = self._renderer.render(job)
            for output in outputs:
                try:
                    courier = self._couriers[output.target.name]
                    changed |= courier.deliver(task, output, rendered.pngs[output.flip], rendered.facts, force=force)
                except SourceChangedError:
                    raise
                except (TextureError, OSError) as error:
                    problems.append(cause_of(error))
        return changed

    def _process_until_settled(self, task: Task, force: bool) -> TextureResult:
        zone, path = next(zone for zone in self.project.zones if zone.name == task.texture.zone), task.texture.path
        for _ in range(_ATTEMPTS):
            try:
                return self.process(task, force=force)
            except SourceChangedError:
                if not task.texture.recipe.variant:
                    plan = self.planner.around(zone, zone.folder_of(path), {path})
                    task = next((again for again in plan.tasks if again.texture.key == task.texture.key), task)
        return self._result(task, "failed", [str(SourceChangedError())])

    def build(self, zones: Sequence[Zone], observer: Observer, *, check: bool, force: bool, prune: bool) -> BuildReport:
        def work(task: Task) -> TextureResult:
            result = self._process_until_settled(task, force)
            observer.finished(result)
            return result

        started = time.time_ns()
        try:
            plan = self.planner.everything(zones, hash_new=check)
            todo = [] if check else [task for task in plan.tasks if force or not task.is_current]
            if todo:
                observer.planned(len(todo))
            for task in todo:
                self.follow_rename(task, provisional=False)
            done = dict(zip(map(id, todo), run_all(work, todo, self._renderer.slots), strict=True))
        finally:
            self.hashes.save()
        for output in () if check else (output for task in plan.tasks for output in task.outputs):
            self._couriers[output.target.name].claim(output.name)
        results = [done.get(id(task)) or self.check(task) for task in plan.tasks]
        report = BuildReport(unreadable_results(plan) + results, self._renderer.device, warnings=plan.warnings)
        _handle_orphans(plan, report, check=check, pruning=prune)
        for warning in report.warnings:
            observer.warning(warning)
        LastBuild(self.project, zones, self._targets, self.networks).remember(plan, report, self.hashes, started)
        return report


def _handle_orphans(plan: Plan, report: BuildReport, *, check: bool, pruning: bool) -> None:
    for orphan in sorted(plan.orphans, key=lambda orphan: orphan.path):
        zone, source = orphan.zone, orphan.record.source
        if pruning and not check:
            try:
                if prune(orphan):
                    report.pruned.append(orphan.path)
                elif orphan.found_guid == orphan.record.guid:
                    report.warnings.append(f"{orphan.path} has lost its source, but was moved there by hand. It stays.")
                continue
            except (TextureError, OSError) as error:
                report.textures.append(TextureResult(zone, source, "failed", (orphan.path,), cause_of(error)))
        elif pruning:
            report.textures.append(TextureResult(zone, source, "stale", (orphan.path,)))
        report.orphans.append(orphan.path)
