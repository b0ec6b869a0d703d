"""On Windows and macOS, `rocks/a.png` lands in an existing `Rocks/`, and would never be found under its own name."""

import os
from pathlib import Path

from tilewright.pipeline.building.planning.sites import Site
from tilewright.pipeline.files import replace


def respell(path: Path) -> None:
    """If the file or folder exists under another letter case, give it this one."""
    if not path.exists():
        return
    names = os.listdir(path.parent)
    if path.name in names:
        return
    for name in (name for name in names if name.casefold() == path.name.casefold()):
        replace(path.with_name(name), path)
        if path.name not in os.listdir(path.parent):
            # Some file systems see no difference between the two names, and do nothing.
            detour = path.with_name(f".{path.name}.tilewright.tmp")
            replace(path, detour)
            replace(detour, path)


def match_case(site: Site, name: str) -> None:
    """Spell the folders of an output, their `.meta` files and its record's folders as its name does."""
    for folder in reversed(Path(name).parents[:-1]):
        if folder not in site.spelled:
            for path in (site.target.path / folder, site.target.path / f"{folder}.meta", site.records.folder / folder):
                respell(path)
            site.spelled.add(folder)
