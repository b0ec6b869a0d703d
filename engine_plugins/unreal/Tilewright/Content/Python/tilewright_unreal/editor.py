"""The plugin inside the editor: its tick and its Tools menu."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import Any, Callable

import unreal

from tilewright_unreal import studio_parent
from tilewright_unreal.command import Command
from tilewright_unreal.formats import PluginError
from tilewright_unreal.packages import project_folder
from tilewright_unreal.reports import log_build
from tilewright_unreal.settings import Settings
from tilewright_unreal.watcher import Watcher

_MENU = {
    "build": ("Build Textures", "Build the textures that are out of date, and import them."),
    "import": ("Import Deliveries", "Look for new textures now, and retry the imports that failed."),
    "start": ("Start Daemon", "Build each texture as it is saved, until the daemon is stopped."),
    "stop": ("Stop Daemon", "Stop building textures as they are saved."),
    "tune": ("Tune in Browser", "Find a zone's look with sliders."),
    "stop-tuning": ("Stop Tuning", "Stop serving the tuning page."),
    "materials": ("Create Missing Materials", "Make an instance for each delivered material that has none."),
    "parent": ("Use Selected Material as Parent", "Make new instances from the material in the Content Browser."),
}


def _log_message(report: dict[str, Any]) -> None:
    unreal.log(f"Tilewright: {report['message']}")


class Plugin:
    def __init__(self) -> None:
        self._settings = Settings(project_folder())
        self._watcher = Watcher(self._settings)
        self._running: dict[str, tuple[Command, Callable[[dict[str, Any]], None]]] = {}
        self._frame = -1
        self._tuner_stop: Path | None = None

    def choose(self, action: str) -> None:
        if action in self._running:
            unreal.log(f"Tilewright: {_MENU[action][0]} is still running.")
        elif action == "import":
            self._watcher.look_again()
        elif action == "materials":
            self._watcher.restore_materials()
        elif action == "parent":
            studio_parent.use_selected(self._settings)
        elif action == "tune":
            self._running[action] = Command(self._settings, "plugin", action), self._show_tuner
        elif action == "build":
            self._running[action] = Command(self._settings, "build"), log_build
            unreal.log("Tilewright: building.")
        else:
            self._running[action] = Command(self._settings, "plugin", action), _log_message

    def _show_tuner(self, report: dict[str, Any]) -> None:
        _log_message(report)
        if report["started"]:
            self._tuner_stop = Path(report["stop_file"])
        else:
            unreal.SystemLibrary.launch_url(report["address"])

    def tick(self, seconds: float) -> None:
        # Slate also ticks inside progress bars and dialogs, so no asset is touched from here: see frames.py.
        frame = unreal.SystemLibrary.get_frame_count()
        if self._watcher.is_importing or frame == self._frame:
            return
        self._frame = frame
        try:
            for action in [action for action, (command, _) in self._running.items() if command.is_done()]:
                command, report = self._running.pop(action)
                report(command.result())
                if action in ("build", "start"):
                    self._watcher.look_again()
            self._watcher.tick(seconds)
        except PluginError as error:
            unreal.log_error(f"Tilewright: {error}")

    def close(self) -> None:
        self._watcher.close()
        if "build" in self._running:
            self._running.pop("build")[0].kill()
        if self._tuner_stop:
            with contextlib.suppress(OSError):
                self._tuner_stop.touch()


_plugin: Plugin | None = None


def choose(action: str) -> None:
    """What a menu entry runs."""
    try:
        if _plugin:
            _plugin.choose(action)
    except PluginError as error:
        unreal.log_error(f"Tilewright: {error}")


def _add_menu() -> None:
    name = unreal.Name("Tilewright")
    menus = unreal.ToolMenus.get()
    tools = menus.extend_menu(unreal.Name("LevelEditor.MainMenu.Tools"))
    tools.add_section(name, unreal.Text("Tilewright"))
    for action, (label, tip) in _MENU.items():
        entry = unreal.ToolMenuEntry(name=unreal.Name(f"Tilewright_{action}"), type=unreal.MultiBlockType.MENU_ENTRY)
        entry.set_label(unreal.Text(label))
        entry.set_tool_tip(unreal.Text(tip))
        code = f"import {__name__}; {__name__}.choose({action!r})"
        entry.set_string_command(unreal.ToolMenuStringCommandType.PYTHON, unreal.Name("None"), code)
        tools.add_menu_entry(name, entry)
    menus.refresh_all_widgets()


def start() -> None:
    global _plugin
    # Cooks, other commandlets and standalone games run init_unreal.py too.
    is_commandlet = " -run=" in f" {unreal.SystemLibrary.get_command_line()}".lower().replace('"', "")
    if _plugin or is_commandlet or not unreal.is_editor():
        return
    plugin = _plugin = Plugin()
    _add_menu()
    handle = unreal.register_slate_post_tick_callback(plugin.tick)

    def stop() -> None:
        unreal.unregister_slate_post_tick_callback(handle)
        plugin.close()

    unreal.register_python_shutdown_callback(stop)
