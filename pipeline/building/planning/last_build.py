"""The short cut for a build with nothing to do: if no file has moved since the last clean build, repeat its report.

Planning costs several times as much as looking at the files. This is only ever a cache: any doubt means a full plan.
"""

import json
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress

from tilewright.pipeline.building.discovering.listing import scan
from tilewright.pipeline.building.planning.hashes import Hashes, is_settled
from tilewright.pipeline.building.planning.networks import Networks
from tilewright.pipeline.building.planning.planner import Plan
from tilewright.pipeline.building.recording.records import FOLDER
from tilewright.pipeline.config.project import Project, Zone
from tilewright.pipeline.files import Signature, sha256, signature, write_atomic
from tilewright.pipeline.job import RECIPE_VERSION
from tilewright.pipeline.report import BuildReport, TextureResult


def _digest(signatures: Iterable[object]) -> str:
    return sha256(json.dumps(list(signatures)).encode())


class LastBuild:
    def __init__(self, project: Project, zones: Sequence[Zone], networks: Networks) -> None:
        self._project = project
        self._zones = zones
        self._networks = networks
        self._path = project.local_folder / "last-build.json"

    def _settings(self) -> str:
        layers = [layer for zone in self._zones for layer in zone.layers]
        paths = {
            path for layer in layers for path in (*layer.settings.get("style", ()), layer.settings.get("upscale", ""))
        }
        spelled = [
            (sorted(layer.settings.items()), layer.targets, layer.match and layer.match.pattern) for layer in layers
        ]
        zones = [(zone.name, zone.source, zone.variants, len(zone.layers)) for zone in self._zones]
        networks = [self._networks.sha256(path) for path in sorted(paths)]
        # This file's own signature changes whenever Tilewright is installed anew.
        return _digest(
            [RECIPE_VERSION, signature(__file__), len(self._project.zones), repr((zones, spelled)), networks]
        )

    def _sources(self) -> list[tuple[str, Signature | None]]:
        """In the order of a plan's tasks."""
        found: list[tuple[str, Signature | None]] = []
        for zone in self._zones:
            listing = scan(zone.source, [target.path for target in self._project.targets])
            found += [(path, None) for path in listing.problems]
            found += listing.by_path(zone.source).items()
            found += [(v.generator, signature(v.generator)) for v in zone.variants for _ in range(v.count)]
        return found

    def _folders(self) -> list[object]:
        """What shows that a record or a `.meta` has come, gone or been replaced."""
        targets = self._project.targets
        roots = [t.path / FOLDER for t in targets] + [t.path / zone.name for t in targets for zone in self._zones]
        return [(folder, len(files), signature(folder)) for root in roots for folder, _, files in os.walk(root)]

    def recall(self) -> BuildReport | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads(self._path.read_bytes())
            if stored["settings"] != self._settings():
                return None
            if stored["sources"] != _digest(self._sources()) or stored["folders"] != _digest(self._folders()):
                return None
            if stored["outputs"] != _digest(signature(path) for row in stored["textures"] for path in row[2]):
                return None
            return BuildReport(
                [
                    TextureResult(
                        zone, source, "unchanged", tuple(outputs), None, role, tuple(repaired), tuple(warnings)
                    )
                    for zone, source, outputs, role, repaired, warnings in stored["textures"]
                ]
            )
        return None

    def remember(self, plan: Plan, report: BuildReport, hashes: Hashes, planned_ns: int) -> None:
        sources = [(task.texture.path, task.texture.signature) for task in plan.tasks]
        with suppress(OSError):
            if not report.ok or report.orphans or not all(is_settled(found, planned_ns) for _, found in sources):
                self._path.unlink(missing_ok=True)
                return
            stored = {
                "settings": self._settings(),
                "sources": _digest(sources),
                "folders": _digest(self._folders()),
                "outputs": _digest(
                    hashes.signature_of(path) or "unknown" for t in report.textures for path in t.outputs
                ),
                "textures": [(t.zone, t.source, t.outputs, t.role, t.repaired, t.warnings) for t in report.textures],
            }
            self._project.make_local_folder()
            write_atomic(self._path, json.dumps(stored).encode())
