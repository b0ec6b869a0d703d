"""The import for CI, where there is no tick."""

from __future__ import annotations

from typing import cast

import unreal

from tilewright_unreal.assets import SYNC_TO_BROWSER, console
from tilewright_unreal.command import Command
from tilewright_unreal.deliveries import targets_in
from tilewright_unreal.formats import PluginError
from tilewright_unreal.importer import Importer
from tilewright_unreal.packages import project_folder
from tilewright_unreal.settings import Settings


def main() -> None:
    """Raises if any delivery is not a saved asset afterwards: an exception is what makes the exit code non-zero."""
    settings = Settings(project_folder())
    targets = targets_in(Command(settings, "plugin", "describe").result(), settings.project)
    # Showing each import in a Content Browser that does not exist crashes some versions.
    console(f"{SYNC_TO_BROWSER} 0")
    # A commandlet starts with an empty registry.
    folders = cast("unreal.Array[str]", [target.destination for target in targets])
    unreal.AssetRegistryHelpers.get_asset_registry().scan_paths_synchronous(folders)

    importer = Importer(settings, cache=None, final=True)
    for _ in importer.scan(targets):
        pass
    if importer.failed:
        raise PluginError(importer.summary())
    if not importer.imported + importer.unchanged:
        places = ", ".join(str(target.path) for target in targets)
        raise PluginError(f"Tilewright: nothing has been delivered to {places}. Run `tilewright build` first.")
    unreal.log(importer.summary())
