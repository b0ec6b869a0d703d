"""From deliveries to saved Texture2Ds."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

import unreal

from tilewright_unreal import packages
from tilewright_unreal.deliveries import Delivery
from tilewright_unreal.formats import PluginError

SYNC_TO_BROWSER = "Interchange.FeatureFlags.Import.SyncToBrowser"

_ENUMS: dict[str, type] = {
    "compression_settings": unreal.TextureCompressionSettings,
    "lod_group": unreal.TextureGroup,
    "address_x": unreal.TextureAddress,
    "address_y": unreal.TextureAddress,
}
# An existing asset keeps these, whatever the record or a reimport says. Changing either of the first two would break
# the materials that sample it.
_KEPT = ("compression_settings", "virtual_texture_streaming", "power_of_two_mode", "mip_gen_settings")


def _properties(settings: dict[str, Any]) -> dict[str, object]:
    return {name: getattr(_ENUMS[name], value) if name in _ENUMS else value for name, value in settings.items()}


def console(command: str) -> None:
    unreal.SystemLibrary.execute_console_command(None, command)  # type: ignore[arg-type]  # No world is needed.


class Asset:
    """If it `is_stale`, call `prepare`, `import_together` and `finish`."""

    def __init__(self, delivery: Delivery) -> None:
        self.delivery, self._path = delivery, delivery.asset
        self._properties: dict[str, object] = {}
        self.file = packages.file_of(self._path)
        self.task: unreal.AssetImportTask | None = None
        self.error: Exception | None = None

    def _load(self) -> tuple[unreal.Texture2D | None, dict[str, Any]]:
        texture = packages.load(self._path, unreal.Texture2D, "a texture")
        if not texture:
            return None, {}
        self.file = unreal.SystemLibrary.get_system_path(texture) or self.file
        return texture, self._note_in(texture)

    def is_stale(self) -> bool:
        held, delivery = self._load()[1], self.delivery
        return (held.get("sha256"), held.get("import_settings")) != (delivery.sha256, delivery.import_settings)

    def prepare(self, virtual: bool | None) -> None:
        """`virtual` is for a new asset. None leaves that to the project's settings."""
        texture, before = self._load()
        self.delivery.verify()
        self._properties = _properties(self.delivery.import_settings)
        if texture:
            self._claim(texture)
            self._keep_settings(texture, before)
        else:
            self._add_first_settings(virtual)
        if before.get("sha256") != self.delivery.sha256:
            self.task = self._new_task()

    def finish(self) -> None:
        if self.error:
            raise self.error
        made = [path.partition(".")[0] for path in self.task.imported_object_paths] if self.task else [self._path]
        texture = unreal.load_asset(self._path) if self._path.casefold() in map(str.casefold, made) else None
        if not isinstance(texture, unreal.Texture2D):
            raise PluginError(f"Unreal made {', '.join(made) or 'nothing'} instead of {self._path}. See the log above.")
        # One call, because each call rebuilds the texture.
        texture.set_editor_properties(self._properties)
        note = {"import_settings": self.delivery.import_settings}
        packages.save(texture, {**note, "sha256": self.delivery.sha256}, if_unsaved=note)
        self.file = unreal.SystemLibrary.get_system_path(texture) or self.file
        as_it_is = texture.get_editor_property("power_of_two_mode") == unreal.TexturePowerOfTwoSetting.NONE
        if as_it_is and not self.delivery.is_power_of_two:
            unreal.log_warning(
                f"Tilewright: {self._path} is {self.delivery.size[0]}x{self.delivery.size[1]}, and Unreal imports "
                "sides that are not powers of two without mipmaps. Set `power_of_two: true` on its zone to resize it."
            )

    def _note_in(self, texture: unreal.Texture2D) -> dict[str, Any]:
        if note := packages.note_in(texture):
            return note
        # Someone may have imported our PNG by hand before the plugin was there.
        origin = texture.get_editor_property("asset_import_data")
        if isinstance(origin, unreal.AssetImportData):
            source = Path(origin.get_first_filename())
            if source.is_file() and source.samefile(self.delivery.png):
                return {}
        raise PluginError(f"{self._path} was not made by Tilewright and is left alone. Move it, or rename the source.")

    def _claim(self, texture: unreal.Texture2D) -> None:
        actual = packages.path_of(texture)
        if actual.casefold() != self._path.casefold():
            raise PluginError(f"{self._path} was moved to {actual} and is no longer updated. Move it back.")
        packages.check_out(unreal.SystemLibrary.get_system_path(texture))

    def _keep_settings(self, texture: unreal.Texture2D, before: dict[str, Any]) -> None:
        # A setting that is no longer what we gave it was changed by an artist, and stays.
        given = _properties(before.get("import_settings", {}))
        changed = [name for name, value in given.items() if texture.get_editor_property(name) != value]
        self._properties.update({name: texture.get_editor_property(name) for name in (*changed, *_KEPT)})

    def _add_first_settings(self, virtual: bool | None) -> None:
        if virtual is not None:
            self._properties["virtual_texture_streaming"] = virtual
        # Older engines can only pad, which would break the tiling.
        stretch = getattr(unreal.TexturePowerOfTwoSetting, "STRETCH_TO_POWER_OF_TWO", None)
        if stretch is not None and not self.delivery.is_power_of_two:
            self._properties["power_of_two_mode"] = stretch
            self._properties["mip_gen_settings"] = unreal.TextureMipGenSettings.TMGS_FROM_TEXTURE_GROUP

    def _new_task(self) -> unreal.AssetImportTask:
        task = unreal.AssetImportTask()
        task.filename = str(self.delivery.png)
        # Interchange ignores the name and takes the file's, which is the same.
        task.destination_path, _, task.destination_name = self._path.rpartition("/")
        task.automated = task.replace_existing = True
        task.replace_existing_settings = task.save = task.async_ = False
        return task


@contextlib.contextmanager
def _browser_held_still() -> Iterator[None]:
    """Interchange would otherwise show each import in the Content Browser. The artist's own imports still do."""
    follows = unreal.SystemLibrary.get_console_variable_bool_value(SYNC_TO_BROWSER)
    if follows:
        console(f"{SYNC_TO_BROWSER} 0")
    try:
        yield
    finally:
        if follows:
            console(f"{SYNC_TO_BROWSER} 1")


def import_together(assets: list[Asset]) -> None:
    """In one call, because each call opens a modal progress window. `finish` raises an asset's failure."""
    waiting = [(asset, asset.task) for asset in assets if asset.task]
    while waiting:
        tasks = cast("unreal.Array[unreal.AssetImportTask]", [task for _, task in waiting])
        try:
            with _browser_held_still():
                unreal.AssetToolsHelpers.get_asset_tools().import_asset_tasks(tasks)
            return
        except Exception as error:  # The engine raises plain Exception.
            # Tasks run in order, so the first without a result is the one that failed.
            waiting = [(asset, task) for asset, task in waiting if not task.imported_object_paths]
            if waiting:
                waiting.pop(0)[0].error = error
