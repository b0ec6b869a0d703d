"""From one delivery to one saved Texture2D."""

from __future__ import annotations

import json
import stat
from pathlib import Path
from typing import Any, cast

import unreal

from tilewright_unreal import formats
from tilewright_unreal.deliveries import Delivery
from tilewright_unreal.formats import PluginError

# What was imported is noted in the asset itself, so that a teammate who pulls it does not import it again.
_TAG = unreal.Name("Tilewright")

_ENUMS: dict[str, type] = {
    "compression_settings": unreal.TextureCompressionSettings,
    "lod_group": unreal.TextureGroup,
    "address_x": unreal.TextureAddress,
    "address_y": unreal.TextureAddress,
}


def project_folder() -> Path:
    return Path(unreal.Paths.convert_relative_path_to_full(unreal.Paths.project_dir()))


def _properties(settings: dict[str, Any]) -> dict[str, object]:
    return {name: getattr(_ENUMS[name], value) if name in _ENUMS else value for name, value in settings.items()}


def _is_read_only(file: str) -> bool:
    return bool(file) and not Path(file).stat().st_mode & stat.S_IWUSR


class Asset:
    def __init__(self, delivery: Delivery) -> None:
        self._delivery = delivery
        self._path = delivery.asset
        # The .uasset, as far as is known. Only the engine can place one outside /Game.
        self.file = ""
        if self._path.startswith("/Game/"):
            self.file = str(project_folder() / "Content" / f"{self._path.removeprefix('/Game/')}.uasset")

    def update(self) -> bool:
        """Import the delivery unless the asset already holds it. Returns whether it did."""
        delivery, texture = self._delivery, self._load()
        before = self._note_in(texture) if texture else {}
        if (before.get("sha256"), before.get("import_settings")) == (delivery.sha256, delivery.import_settings):
            return False
        delivery.verify()
        properties = _properties(delivery.import_settings)
        if texture:
            self._claim(texture)
            # A setting that is no longer what we gave it was changed by an artist, and stays.
            for name, given in _properties(before.get("import_settings", {})).items():
                if (current := texture.get_editor_property(name)) != given:
                    properties[name] = current
        if before.get("sha256") != delivery.sha256 or not texture:
            texture = self._import()
        # One call, because each call rebuilds the texture.
        texture.set_editor_properties(properties)
        self._save(texture)
        return True

    def _load(self) -> unreal.Texture2D | None:
        # The registry knows nothing of a file that has just been pulled, or that it cannot read.
        if not (unreal.EditorAssetLibrary.does_asset_exist(self._path) or (self.file and Path(self.file).exists())):
            return None
        found = unreal.load_asset(self._path)
        if found is None:
            raise PluginError(f"{self._path} cannot be loaded and is left alone. Restore it, or delete it.")
        if not isinstance(found, unreal.Texture2D):
            raise PluginError(f"{self._path} is not a texture and is left alone. Move it, or rename the source.")
        self.file = unreal.SystemLibrary.get_system_path(found) or self.file
        return found

    def _note_in(self, texture: unreal.Texture2D) -> dict[str, Any]:
        if note := unreal.EditorAssetLibrary.get_metadata_tag(texture, _TAG):
            return formats.parse(note, f"The Tilewright metadata of {self._path}", "Delete the asset.")
        # Someone may have imported our PNG by hand before the plugin was there.
        origin = texture.get_editor_property("asset_import_data")
        if isinstance(origin, unreal.AssetImportData):
            source = Path(origin.get_first_filename())
            if source.is_file() and source.samefile(self._delivery.png):
                return {}
        raise PluginError(f"{self._path} was not made by Tilewright and is left alone. Move it, or rename the source.")

    def _claim(self, texture: unreal.Texture2D) -> None:
        actual = texture.get_path_name().partition(".")[0]
        if actual.casefold() != self._path.casefold():
            raise PluginError(f"{self._path} was moved to {actual} and is no longer updated. Move it back.")
        file = unreal.SystemLibrary.get_system_path(texture)
        if not _is_read_only(file):
            return
        if not unreal.SourceControl.is_enabled():
            raise PluginError(f"{file} is read-only. Connect to revision control, or make it writable.")
        if not unreal.SourceControl.check_out_file(file, True) or _is_read_only(file):
            cause = unreal.SourceControl.last_error_msg()
            raise PluginError(f"{file} is read-only and could not be checked out ({cause}). Check it out yourself.")

    def _import(self) -> unreal.Texture2D:
        task = unreal.AssetImportTask()
        task.filename = str(self._delivery.png)
        # Interchange ignores the name and takes the file's, which is the same.
        task.destination_path, _, task.destination_name = self._path.rpartition("/")
        task.automated = task.replace_existing = True
        task.replace_existing_settings = task.save = task.async_ = False
        tasks = cast("unreal.Array[unreal.AssetImportTask]", [task])
        unreal.AssetToolsHelpers.get_asset_tools().import_asset_tasks(tasks)
        made = [path.partition(".")[0] for path in task.imported_object_paths]
        texture = unreal.load_asset(self._path) if self._path.casefold() in map(str.casefold, made) else None
        if not isinstance(texture, unreal.Texture2D):
            raise PluginError(f"Unreal made {', '.join(made) or 'nothing'} instead of {self._path}. See the log above.")
        return texture

    def _save(self, texture: unreal.Texture2D) -> None:
        note = {"version": formats.VERSION, "import_settings": self._delivery.import_settings}
        unreal.EditorAssetLibrary.set_metadata_tag(texture, _TAG, json.dumps({**note, "sha256": self._delivery.sha256}))
        if not unreal.EditorAssetLibrary.save_loaded_asset(texture, False):
            # Or the copy in memory would pass for up to date on the next attempt.
            unreal.EditorAssetLibrary.set_metadata_tag(texture, _TAG, json.dumps(note))
            raise PluginError(f"{self._path} could not be saved. Check the disk, and that no other editor has it open.")
        self.file = unreal.SystemLibrary.get_system_path(texture) or self.file
