"""The `.meta` files that go with a delivery to Unity."""

from pathlib import Path

from tilewright.exporters import unity
from tilewright.pipeline.building.planning.outputs import Output
from tilewright.pipeline.building.planning.sites import Site
from tilewright.pipeline.building.recording.records import Record
from tilewright.pipeline.errors import SourceChangedError, TextureError
from tilewright.pipeline.files import write_atomic


def meta_path(asset: Path) -> Path:
    return asset.with_name(asset.name + ".meta")


class UnityMetas:
    def __init__(self, site: Site) -> None:
        assert site.assets
        self._site = site
        self._assets = site.assets

    def for_texture(self, output: Output, before: Record | None, settings: dict[str, int]) -> tuple[str, bytes | None]:
        """The texture's GUID, and its `.meta` if that has to be written."""
        png = Path(output.path)
        path = meta_path(png)
        meta = path.read_bytes() if path.exists() else b""
        found, recorded = unity.guid_of(meta) or "", before.guid if before else ""
        if unity.has_conflict(meta) or (meta.strip() and not (found or recorded)):
            raise TextureError(f"{path} has a merge conflict or no GUID. Repair it, or delete it to have it rewritten.")
        if recorded and found not in (recorded, output.found_guid):
            raise SourceChangedError  # It was dragged away or regenerated since the plan, which must look for it again.
        guid = output.new_guid or recorded or found or self._site.fresh_guid(png)
        if not found:
            return guid, unity.texture_meta(guid, settings)
        if recorded and found != recorded:
            updated = unity.restored_meta(meta, guid, settings)
        else:
            updated = unity.updated_meta(meta, before.import_settings if before else {}, settings)
            updated = updated if guid == found else unity.with_guid(updated, guid)
        return guid, None if updated == meta else updated

    def label_folders(self, png: Path) -> None:
        for folder in png.parents:
            if folder == self._assets.top:
                return
            if not meta_path(folder).exists():
                guid = self._site.fresh_guid(folder)
                write_atomic(meta_path(folder), unity.folder_meta(guid), locked=True)
                self._site.new_folders.add(folder)

    def inherit(self, folder: Path, meta: bytes) -> None:
        """Give a folder that we have only just made the `.meta` of the one that it replaces."""
        guid = unity.guid_of(meta)
        if guid and folder in self._site.new_folders:
            self._site.new_folders.discard(folder)
            write_atomic(meta_path(folder), meta, locked=True)
            self._assets.note(guid, folder)
