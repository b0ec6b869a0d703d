"""A first preset file, filled in from what is in the folder."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from tilewright.pipeline.building.discovering.listing import is_searched
from tilewright.pipeline.config.project import DEFAULT_FILE
from tilewright.pipeline.errors import ConfigError
from tilewright.pipeline.files import write_atomic
from tilewright.pipeline.settings import DEFAULT_STYLE

_HEADER = """\
# Paths are relative to this file. Commit it, and the .tilewright folder that appears in each target.
version: 1

targets:  # engine: unity, unreal or folder
{targets}

defaults:  # any zone key; a zone's own keys win
  style: {style}  # see `tilewright styles`; or an .onnx file, a list to pick from, or none
  # strength: 1.0   # 0 is the source
  # keep_color: 0   # 1 keeps the source's colours and takes only the brushwork
  # brush: 1.0      # stroke size, 0.5 to 8
  # seamless: true  # or horizontal, vertical, false (atlases, props, decals)
  # max_size: 2048  # default: the source's size
  # seed: 0

zones:  # one source folder each, searched recursively
{zones}
    # preset: terrain
    # rules:
    #   - {{match: "props/**", seamless: false}}
"""


@dataclass(frozen=True)
class Starter:
    path: Path
    target_paths: list[str]
    sources: list[str]


def _scalar(text: str) -> str:
    """A folder's name stays text, whatever YAML would make of it."""
    plain = re.fullmatch(r"[A-Za-z/][\w/-]*", text) and text.lower() != "null"
    return text if plain else json.dumps(text, ensure_ascii=False)


def _targets(folder: Path) -> dict[str, dict[str, str]]:
    def find(marker: str) -> Path | None:
        found = (path.parent for depth in range(3) for path in sorted(folder.glob("*/" * depth + marker)))
        return next(found, None)

    targets = {}
    if unity := find("ProjectSettings"):
        targets["unity"] = {"engine": "unity", "path": (unity.relative_to(folder) / "Assets/Stylized").as_posix()}
    if unreal := find("*.uproject"):
        # Outside Content/, where loose PNGs would raise import prompts.
        path = (unreal.relative_to(folder) / "Import").as_posix()
        targets["unreal"] = {"engine": "unreal", "path": path, "destination": "/Game/Stylized"}
    return targets or {"out": {"engine": "folder", "path": "stylized"}}


def write_starter(folder: Path) -> Starter:
    path = folder / DEFAULT_FILE
    if path.exists():
        raise ConfigError(f"{path} already exists and is left alone. Edit it, or delete it to start over.")
    targets = _targets(folder)
    zones = [entry.name for entry in sorted(folder.glob("art/*")) if entry.is_dir() and is_searched(entry.name)]
    if not zones:
        zones = ["world"]
        (folder / "art/world").mkdir(parents=True, exist_ok=True)
    text = _HEADER.format(
        style=DEFAULT_STYLE,
        targets="\n".join(
            f"  {name}:" + "".join(f"\n    {key}: {_scalar(value)}" for key, value in keys.items())
            for name, keys in targets.items()
        ),
        zones="\n".join(f"  {_scalar(zone)}:\n    source: {_scalar(f'art/{zone}')}" for zone in zones),
    )
    write_atomic(path, text.encode())
    return Starter(path, [keys["path"] for keys in targets.values()], [f"art/{zone}" for zone in zones])
