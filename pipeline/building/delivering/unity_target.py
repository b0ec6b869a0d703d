"""The `.meta` files that go with a delivery to Unity."""

from collections.abc import Callable
from itertools import count
from pathlib import Path

from tilewright.exporters import unity
from tilewright.pipeline.building.recording.records import Record
from tilewright.pipeline.config.project import Project, Target
from tilewright.pipeline.errors import TextureError
from tilewright.pipeline.files import write_atomic


def meta_path(asset: Path) -> Path:
    return asset.with_name(asset.name + ".meta")


class UnityMetas:
    def __init__(self, project: Project, target: Target, guid_in_use: Callable[[str], bool]) -> None:
        self._guid_in_use = guid_in_use
        assets = next(
            (
                folder
                for folder in (target.path, *target.path.parents)
                if folder.name == "Assets"
                and (project.path.parent in folder.parents or (folder.parent / "ProjectSettings").is_dir())
            ),
            None,
        )
        # GUIDs come from the path that Unity shows, which is the same on every machine.
        self._top, self._top_name = (assets, "Assets") if assets else (target.path, target.name)

    def _asset(self, path: Path) -> str:
        return f"{self._top_name}/{path.relative_to(self._top).as_posix()}"

    def for_texture(self, png: Path, before: Record | None, settings: dict[str, int]) -> tuple[str, bytes | None]:
        """The texture's GUID, and its `.meta` if that has to be written."""
        path = meta_path(png)
        if not path.exists():
            # A renamed texture takes its GUID along, and a newcomer at its old path must not get the same.
            fresh = (unity.guid_for(self._asset(png), attempt) for attempt in count())
            guid = (before and before.guid) or next(guid for guid in fresh if not self._guid_in_use(guid))
            return guid, unity.texture_meta(guid, settings)
        meta = path.read_bytes()
        found = unity.guid_of(meta)
        if found is None:
            raise TextureError(f"{path} has a merge conflict or no GUID. Repair it, or delete it to have it rewritten.")
        updated = unity.updated_meta(meta, before.import_settings if before else {}, settings)
        return found, None if updated == meta else updated

    def _folder_meta(self, folder: Path) -> bytes:
        return unity.folder_meta(unity.guid_for(self._asset(folder)))

    def label_folders(self, png: Path) -> None:
        for folder in png.parents:
            if folder == self._top:
                return
            if not meta_path(folder).exists():
                write_atomic(meta_path(folder), self._folder_meta(folder), locked=True)

    def unlabel_folder(self, folder: Path) -> None:
        """Remove a deleted folder's `.meta`, if it is the one we wrote."""
        path = meta_path(folder)
        if path.is_file() and unity.guid_of(path.read_bytes()) == unity.guid_of(self._folder_meta(folder)):
            path.unlink()
