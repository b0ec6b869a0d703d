"""Noticing deliveries, a little on each frame."""

from __future__ import annotations

import time
from collections.abc import Iterator
from pathlib import Path

import unreal

from tilewright_unreal.command import Command
from tilewright_unreal.deliveries import Target, targets_in
from tilewright_unreal.formats import PluginError, stamp
from tilewright_unreal.importer import Importer
from tilewright_unreal.reports import DaemonFailures
from tilewright_unreal.settings import INSTALL, Settings

_LOOK_SECONDS = 1.0
# A pull brings deliveries with no signal.
_RESCAN_SECONDS = 30.0
_SLICE_SECONDS = 0.004


def _can_import() -> bool:
    """Asset calls fail during play, and the registry's answers are wrong until it has loaded."""
    levels = unreal.get_editor_subsystem(unreal.LevelEditorSubsystem)
    if levels and levels.is_in_play_in_editor():
        return False
    return not unreal.AssetRegistryHelpers.get_asset_registry().is_loading_assets()


class Watcher:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._importer = Importer(settings.local_folder / "Imported.json")
        self._targets: list[Target] = []
        self._daemon: DaemonFailures | None = None
        self._describing: Command | None = None
        self._scan: Iterator[None] | None = None
        self._preset = Path()
        self._settings_stamp = self._preset_stamp = self._signals = ""
        self._since_look, self._since_scan = _LOOK_SECONDS, 0.0
        self._asked = False

    def look_again(self) -> None:
        """Start afresh, try what failed again, and say how it went."""
        self.close()
        self._importer.forget_failures()
        self._settings_stamp, self._asked = "", True
        self._since_look = _LOOK_SECONDS

    def close(self) -> None:
        if self._describing:
            self._describing.kill()
            self._describing = None

    def tick(self, seconds: float) -> None:
        self._since_look += seconds
        self._since_scan += seconds
        if self._since_look >= _LOOK_SECONDS:
            self._since_look = 0.0
            self._follow_settings()
            self._look()
        if self._scan and _can_import():
            self._advance(self._scan)

    def _follow_settings(self) -> None:
        """Ask the command where the targets are, whenever that may have changed. Each error is thus raised once."""
        if self._describing:
            if self._describing.is_done():
                command, self._describing = self._describing, None
                layout = command.result()
                if not self._daemon or self._daemon.file != Path(layout["status_file"]):
                    self._daemon = DaemonFailures(Path(layout["status_file"]))
                self._targets, self._signals = targets_in(layout, self._settings.project), ""
            return
        settings_stamp = stamp(*self._settings.files)
        if settings_stamp != self._settings_stamp:
            self._settings_stamp, self._preset_stamp, self._preset = settings_stamp, "", Path()
            self._targets, self._scan = [], None
            if not (self._asked or self._settings.command()):
                # A teammate who only pulls the assets needs no Tilewright.
                unreal.log(f"Tilewright: not set up on this machine, so nothing is imported here. {INSTALL}")
                return
            self._preset = self._settings.preset()
        if self._preset.name and stamp(self._preset) != self._preset_stamp:
            self._preset_stamp = stamp(self._preset)
            self._targets, self._scan = [], None
            self._describing = Command(self._settings, "plugin", "describe")

    def _look(self) -> None:
        if self._targets and not self._scan:
            signals = stamp(*(target.signal for target in self._targets))
            if signals != self._signals or self._since_scan >= _RESCAN_SECONDS:
                self._signals, self._scan = signals, self._importer.scan(self._targets)
        if self._daemon:
            try:
                self._daemon.log_new()
            except PluginError:
                self._daemon = None
                raise

    def _advance(self, scan: Iterator[None]) -> None:
        deadline = time.perf_counter() + _SLICE_SECONDS
        for _ in scan:
            if time.perf_counter() >= deadline:
                return
        self._scan, self._since_scan = None, 0.0
        if self._asked:
            self._asked = False
            unreal.log(self._importer.summary())
