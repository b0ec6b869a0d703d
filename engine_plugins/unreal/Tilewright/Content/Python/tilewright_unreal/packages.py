"""Loading, checking out and saving an asset of any class."""

from __future__ import annotations

import json
import stat
from pathlib import Path
from typing import Any, TypeVar, cast

import unreal

from tilewright_unreal import formats
from tilewright_unreal.formats import PluginError

# What an asset was given is noted in the asset itself, so that a teammate who pulls it does not save it again.
_TAG = unreal.Name("Tilewright")

_T = TypeVar("_T", bound=unreal.Object)


def project_folder() -> Path:
    return Path(unreal.Paths.convert_relative_path_to_full(unreal.Paths.project_dir()))


def file_of(path: str) -> str:
    """The .uasset. Empty outside /Game, where only the engine can place one."""
    return str(project_folder() / "Content" / f"{path[len('/Game/') :]}.uasset") if path.startswith("/Game/") else ""


def path_of(asset: unreal.Object) -> str:
    return asset.get_path_name().partition(".")[0]


def load(path: str, kind: type[_T], noun: str) -> _T | None:
    # The registry knows nothing of a file that has just been pulled, or that it cannot read.
    file = file_of(path)
    if not (unreal.EditorAssetLibrary.does_asset_exist(path) or (file and Path(file).exists())):
        return None
    found = unreal.load_asset(path)
    if found is None:
        raise PluginError(f"{path} cannot be loaded and is left alone. Restore it, or delete it.")
    if not isinstance(found, kind):
        raise PluginError(f"{path} is not {noun} and is left alone. Move it, or rename the source.")
    return found


def create(path: str, kind: type[_T], factory: unreal.Factory) -> _T:
    """Refuses what a teammate has made already, since two binary files cannot be merged."""
    file = file_of(path)
    if file and unreal.SourceControl.is_enabled():
        state = unreal.SourceControl.query_file_state(file, True)
        if state.is_valid and not state.is_deleted and (state.is_source_controlled or state.is_checked_out_other):
            raise PluginError(f"a teammate has already made {path}. Sync it from revision control.")
    folder, _, name = path.rpartition("/")
    made = unreal.AssetToolsHelpers.get_asset_tools().create_asset(name, folder, cast("unreal.Class", kind), factory)
    if not isinstance(made, kind):
        raise PluginError(f"Unreal could not create {path}. See the log above.")
    return made


def _is_read_only(file: str) -> bool:
    return bool(file) and Path(file).exists() and not Path(file).stat().st_mode & stat.S_IWUSR


def check_out(file: str) -> None:
    if not _is_read_only(file):
        return
    if not unreal.SourceControl.is_enabled():
        raise PluginError(f"{file} is read-only. Connect to revision control, or make it writable.")
    if not unreal.SourceControl.check_out_file(file, True) or _is_read_only(file):
        cause = unreal.SourceControl.last_error_msg()
        raise PluginError(f"{file} is read-only and could not be checked out ({cause}). Check it out yourself.")


def note_in(asset: unreal.Object) -> dict[str, Any]:
    """Empty if the asset is not ours."""
    note = unreal.EditorAssetLibrary.get_metadata_tag(asset, _TAG)
    return formats.parse(note, f"The Tilewright metadata of {path_of(asset)}", "Delete the asset.") if note else {}


def set_note(asset: unreal.Object, note: dict[str, Any]) -> None:
    unreal.EditorAssetLibrary.set_metadata_tag(asset, _TAG, json.dumps({"version": formats.VERSION, **note}))


def save(asset: unreal.Object, note: dict[str, Any], if_unsaved: dict[str, Any]) -> None:
    set_note(asset, note)
    if not unreal.EditorAssetLibrary.save_loaded_asset(asset, False):
        # Or the copy in memory would pass for up to date on the next attempt.
        set_note(asset, if_unsaved)
        raise PluginError(f"{path_of(asset)} could not be saved. Check the disk, and that no other editor has it open.")
