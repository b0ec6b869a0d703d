"""The sample game."""

from pathlib import Path

from tilewright.pipeline.api import build
from tilewright.pipeline.building.loose import save_png
from tilewright.pipeline.config.project import DEFAULT_FILE
from tilewright.pipeline.demo import drawing
from tilewright.pipeline.errors import ConfigError
from tilewright.pipeline.files import write_atomic
from tilewright.pipeline.imaging.pixels import Array
from tilewright.pipeline.imaging.png import encode_png
from tilewright.pipeline.imaging.reading import read_color
from tilewright.pipeline.imaging.sheet import contact_sheet, tiled
from tilewright.pipeline.report import BuildReport, Observer

_FIRST_LINE = "# The Tilewright demo. Change a setting, run `tilewright build` here, and see what is rebuilt.\n"
_PRESET_FILE = f"""{_FIRST_LINE}version: 1
targets:
  unity: {{engine: unity, path: UnityGame/Assets/Stylized}}
  unreal: {{engine: unreal, path: UnrealGame/Import, destination: /Game/Stylized}}
  web: {{engine: folder, path: out}}
zones:
  night-town:
    source: art/night-town
    style: starry-night
  garden:
    source: art/garden
    style: starry-night
    keep_color: 1
    rules:
      - {{match: "plants/**", seamless: false}}
"""
_SHOWN = ("night-town/brick", "night-town/cobbles", "garden/planks", "garden/plants/foliage")


def _art() -> dict[str, Array]:
    cobbles = drawing.cobbles()
    colors = (drawing.brick().color, cobbles.color, drawing.planks().color, drawing.foliage().color)
    return dict(zip(_SHOWN, colors, strict=True)) | {"night-town/cobbles_normal": cobbles.normal_map()}


def _before_and_after(folder: Path) -> Array:
    cells = [
        (f"{name}: {when}", tiled(read_color((folder / side / f"{name}.png").read_bytes(), lambda _: None), 2))
        for when, side in (("before", "art"), ("after", "out"))
        for name in _SHOWN
    ]
    return contact_sheet(cells, len(_SHOWN), 512)


def run_demo(folder: Path, device: str, observer: Observer) -> tuple[BuildReport, dict[Path, str]]:
    """Returns the build's report, and what to look at. A second run keeps whatever the user has changed."""
    config = folder / DEFAULT_FILE
    if config.exists() and not config.read_bytes().startswith(_FIRST_LINE.strip().encode()):
        raise ConfigError(f"{config} belongs to another project and is left alone. Name an empty folder.")
    files = {folder / "art" / f"{name}.png": encode_png(pixels) for name, pixels in _art().items()}
    for path, data in (files | {config: _PRESET_FILE.encode()}).items():
        if not path.exists():
            write_atomic(path, data)
    report = build(config, device=device, observer=observer)
    picture = folder / "before-after.png"
    if report.ok:
        save_png(picture, encode_png(_before_and_after(folder)))
    return report, {
        config: "the zones and their settings",
        folder / "UnityGame/Assets/Stylized": "PNGs with their .meta files",
        folder / "UnrealGame/Import": "PNGs under their asset names",
        picture: "each texture before and after, tiled 2×2",
    }
