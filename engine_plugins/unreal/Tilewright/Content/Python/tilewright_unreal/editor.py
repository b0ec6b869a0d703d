"""The plugin inside the editor: its tick and its Tools menu."""

from __future__ import annotations

from typing import Any, Callable

import unreal

from tilewright_unreal.assets import project_folder
from tilewright_unreal.command import Command
from tilewright_unreal.formats import PluginError
from tilewright_unreal.reports import log_build
from tilewright_unreal.settings import Settings
from tilewright_unreal.watcher import Watcher

_MENU = {
    "build": ("Build Textures", "Build the textures that are out of date, and import them."),
    "import": ("Import Deliveries", "Look for new textures now, and retry the imports that failed."),
    "start": ("Start Daemon", "Build each texture as it is saved, until the daemon is stopped."),
    "stop": ("Stop Daemon", "Stop building textures as they are saved."),
}


def _log_message(report: dict[str, Any]) -> None:
    unreal.log(f"Tilewright: {report['message']}")


class Plugin:
    def __init__(self) -> None:
        self._settings = Settings(project_folder())
        self._watcher = Watcher(self._settings)
        self._running: dict[str, tuple[Command, Callable[[dict[str, Any]], None]]] = {}
        self._frame = -1
        self._busy = False

    def choose(self, action: str) -> None:
        if action in self._running:
            unreal.log(f"Tilewright: {_MENU[action][0]} is still running.")
        elif action == "import":
            self._watcher.look_again()
        elif action == "build":
            self._running[action] = Command(self._settings, "build"), log_build
            unreal.log("Tilewright: building.")
        else:
            self._running[action] = Command(self._settings, "plugin", action), _log_message

    def tick(self, seconds: float) -> None:
        # Slate also ticks inside progress bars and dialogs, our own imports' among them, while the frame stands still.
        frame = unreal.SystemLibrary.get_frame_count()
        if self._busy or frame == self._frame:
            return
        self._frame, self._busy = frame, True
        try:
            for action in [action for action, (command, _) in self._running.items() if command.is_done()]:
                command, report = self._running.pop(action)
                report(command.result())
                if action != "stop":
                    self._watcher.look_again()
            self._watcher.tick(seconds)
        except PluginError as error:
            unreal.log_error(f"Tilewright: {error}")
        finally:
            self._busy = False

    def close(self) -> None:
        self._watcher.close()
        if "build" in self._running:
            self._running.pop("build")[0].kill()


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
