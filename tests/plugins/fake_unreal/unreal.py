"""Enough of Unreal's Python API to run the plugin. An asset is a JSON file.

test_unreal_api.py checks every public name here against the real API. The tests' own controls are in `_editor`.
"""

import enum
import hashlib
import json
import os
from pathlib import Path
from types import SimpleNamespace

_editor = SimpleNamespace(
    project=Path(os.environ.get("FAKE_UNREAL_PROJECT", "")),
    command_line="Shooter.uproject",
    frame=0,
    playing=False,
    loading=False,
    checkout=None,  # None: no revision control. Otherwise, whether a check-out succeeds.
    full_disk=False,
    refused=set(),  # the names of assets whose import raises
    redirectors={},
    memory={},
    ticks=[],
    shutdown=[],
    menu={},
    loads=[],
    imports=[],
    info=[],
    warnings=[],
    errors=[],
)

TextureAddress = enum.Enum("TextureAddress", "TA_WRAP TA_CLAMP TA_MIRROR")
TextureCompressionSettings = enum.Enum(
    "TextureCompressionSettings", "TC_DEFAULT TC_NORMALMAP TC_MASKS TC_GRAYSCALE TC_BC7"
)
TextureGroup = enum.Enum("TextureGroup", "TEXTUREGROUP_WORLD TEXTUREGROUP_WORLD_NORMAL_MAP TEXTUREGROUP_WORLD_SPECULAR")
MultiBlockType = enum.Enum("MultiBlockType", "NONE MENU_ENTRY")
ToolMenuStringCommandType = enum.Enum("ToolMenuStringCommandType", "COMMAND PYTHON")

_DEFAULTS = {
    "srgb": True,
    "flip_green_channel": False,
    "compression_settings": TextureCompressionSettings.TC_DEFAULT,
    "lod_group": TextureGroup.TEXTUREGROUP_WORLD,
    "address_x": TextureAddress.TA_WRAP,
    "address_y": TextureAddress.TA_WRAP,
}


def _file(path):
    return _editor.project / "Content" / f"{path[len('/Game/') :]}.uasset"


def _is_writable(file):
    return not file.exists() or file.stat().st_mode & 0o200


class Name(str):
    pass


class Text(str):
    pass


class AssetImportData:
    def __init__(self, _source):
        self._source = _source

    def get_first_filename(self):
        return self._source


class Texture2D:
    def __init__(self, _path):
        self._path, self._properties, self._tags = _path, dict(_DEFAULTS), {}
        self._pixels = self._source = ""

    def get_path_name(self):
        return f"{self._path}.{self._path.rpartition('/')[2]}"

    def get_editor_property(self, name):
        return AssetImportData(self._source) if name == "asset_import_data" else self._properties[name]

    def set_editor_properties(self, properties):
        for name, value in properties.items():
            if type(value) is not type(_DEFAULTS[name]):
                raise TypeError(f"{name} cannot be {value!r}")
            self._properties[name] = value


class AssetImportTask:
    __slots__ = (
        "async_",
        "automated",
        "destination_name",
        "destination_path",
        "filename",
        "imported_object_paths",
        "replace_existing",
        "replace_existing_settings",
        "save",
    )


class AssetTools:
    def import_asset_tasks(self, import_tasks):
        for task in import_tasks:
            assert task.automated and task.replace_existing and not task.async_
            assert not (_editor.playing or _editor.loading)
            # As in the editor: a progress bar ticks Slate, Interchange ignores the name, and settings may be reset.
            _editor.frame += 1
            for tick in _editor.ticks:
                tick(60.0)
            png = Path(task.filename)
            if png.stem in _editor.refused:
                raise Exception("the translator failed")
            path = f"{task.destination_path}/{png.stem}"
            texture = _editor.memory.setdefault(path, Texture2D(path))
            texture._properties = dict(_DEFAULTS)
            texture._pixels, texture._source = hashlib.sha256(png.read_bytes()).hexdigest(), str(png)
            task.imported_object_paths = [texture.get_path_name()]
            _editor.imports.append(png.stem)


class AssetToolsHelpers:
    @classmethod
    def get_asset_tools(cls):
        return AssetTools()


class AssetRegistry:
    def is_loading_assets(self):
        return _editor.loading

    def scan_paths_synchronous(self, paths):
        _editor.loading = False


class AssetRegistryHelpers:
    @classmethod
    def get_asset_registry(cls):
        return AssetRegistry()


class EditorAssetLibrary:
    @classmethod
    def does_asset_exist(cls, asset_path):
        return asset_path in _editor.memory or asset_path in _editor.redirectors

    @classmethod
    def get_metadata_tag(cls, object, tag):
        return object._tags.get(tag, "")

    @classmethod
    def set_metadata_tag(cls, object, tag, value):
        object._tags[tag] = value

    @classmethod
    def save_loaded_asset(cls, asset_to_save, only_if_is_dirty=True):
        texture, file = asset_to_save, _file(asset_to_save._path)
        if _editor.full_disk or not _is_writable(file):
            return False
        properties = {name: getattr(value, "name", value) for name, value in texture._properties.items()}
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(
            json.dumps({"pixels": texture._pixels, "source": texture._source, "tags": texture._tags, **properties})
        )
        return True


class SourceControl:
    @classmethod
    def is_enabled(cls):
        return _editor.checkout is not None

    @classmethod
    def check_out_file(cls, file, silent=False):
        if _editor.checkout:
            Path(file).chmod(0o644)
        return _editor.checkout

    @classmethod
    def last_error_msg(cls):
        return Text("checked out by Sam")


class SystemLibrary:
    @classmethod
    def get_system_path(cls, object):
        return str(_file(object._path)) if _file(object._path).exists() else ""

    @classmethod
    def get_frame_count(cls):
        return _editor.frame

    @classmethod
    def get_command_line(cls):
        return _editor.command_line

    @classmethod
    def execute_console_command(cls, world_context_object, command):
        log(command)


class Paths:
    @classmethod
    def project_dir(cls):
        return "../../../Project/"

    @classmethod
    def convert_relative_path_to_full(cls, path):
        return path.replace("../../../Project", _editor.project.as_posix())


class LevelEditorSubsystem:
    def is_in_play_in_editor(self):
        return _editor.playing


class ToolMenuEntry:
    def __init__(self, *, name, type):
        assert type is MultiBlockType.MENU_ENTRY

    def set_label(self, label):
        self._label = label

    def set_tool_tip(self, tool_tip):
        self._tip = tool_tip

    def set_string_command(self, type, custom_type, string):
        assert type is ToolMenuStringCommandType.PYTHON
        self._code = string


class ToolMenu:
    def add_section(self, section_name, label=""):
        self._section = section_name

    def add_menu_entry(self, section_name, args):
        assert section_name == self._section
        _editor.menu[args._label] = args._code


class ToolMenus:
    @classmethod
    def get(cls):
        return cls()

    def extend_menu(self, name):
        assert name == "LevelEditor.MainMenu.Tools"
        return ToolMenu()

    def refresh_all_widgets(self):
        pass


def load_asset(name):
    path = _editor.redirectors.get(name, name)
    _editor.loads.append(path)
    if path not in _editor.memory:
        try:
            saved = json.loads(_file(path).read_text())
        except (OSError, ValueError):
            return None
        texture = _editor.memory[path] = Texture2D(path)
        texture._pixels, texture._source, texture._tags = saved["pixels"], saved["source"], saved["tags"]
        for key, default in _DEFAULTS.items():
            texture._properties[key] = saved[key] if isinstance(default, bool) else type(default)[saved[key]]
    return _editor.memory[path]


def get_editor_subsystem(subsystem):
    return subsystem()


def is_editor():
    return True


def register_slate_post_tick_callback(callable):
    _editor.ticks.append(callable)
    return callable


def unregister_slate_post_tick_callback(handle):
    _editor.ticks.remove(handle)


def register_python_shutdown_callback(callable):
    _editor.shutdown.append(callable)


def log(arg):
    _editor.info.append(arg)
    print(arg)


def log_warning(arg):
    _editor.warnings.append(arg)
    print(arg)


def log_error(arg):
    _editor.errors.append(arg)
    print(arg)
