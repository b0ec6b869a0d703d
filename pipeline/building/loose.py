"""A file or a folder with no project: no records, no engines."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tilewright.pipeline.building.discovering.listing import scan
from tilewright.pipeline.building.discovering.textures import Texture, textures_in
from tilewright.pipeline.building.planning.networks import Networks
from tilewright.pipeline.building.renderers.local import Renderer
from tilewright.pipeline.building.workers import PixelBudget, cause_of, run_all
from tilewright.pipeline.config.loading import loose_zone
from tilewright.pipeline.config.project import Layer, Zone
from tilewright.pipeline.errors import ConfigError, DeviceError, TextureError
from tilewright.pipeline.files import signature_of, write_atomic
from tilewright.pipeline.report import BuildReport, Observer, TextureResult
from tilewright.pipeline.roles.names import guess, key_of, shorter_names


def save_png(path: Path, data: bytes) -> None:
    """Write a PNG that has no record. It may replace one that Tilewright wrote and nobody has edited since."""
    from tilewright.pipeline.imaging.png import is_ours

    existing = path.read_bytes() if path.exists() else b""
    if existing and not is_ours(existing):
        raise TextureError(f"{path} was edited or not written by Tilewright, and is left alone. Choose another name.")
    if existing != data:
        write_atomic(path, data)


def _named_like(source: str, files: Iterable[str], zone: Zone) -> list[str]:
    """Those that could be maps of its material. Looking at the pixels of a whole folder would take long."""

    def keys(file: str) -> tuple[set[str], set[str], str]:
        name = unicodedata.normalize("NFC", file)
        found = guess(name.rpartition(".")[0])
        own = {found.name.key, found.plain.key, key_of(found.base or found.name.material)}
        return own, own | set(map(key_of, shorter_names(found.plain.material))), zone.resolve(name)[0].role

    own, near, role = keys(source)

    def is_alike(their_own: set[str], their_near: set[str], their_role: str) -> bool:
        return bool(own & their_near or near & (their_own if their_role == role else their_near))

    return [file for file in files if is_alike(*keys(file))]


def _one_file(source: Path, output: Path, keys: Mapping[str, Any]) -> list[tuple[Texture, Path]]:
    if output.is_dir() or not output.suffix:
        output /= f"{source.stem}.png"
    if output.suffix.lower() != ".png":
        raise ConfigError(f"{output}: outputs are PNG. End the name in .png.")
    if output.exists() and output.samefile(source):
        raise ConfigError(f"{output} is the source, which is never written to. Choose another name.")
    # Its neighbours say which map it is and where its material is cut.
    files = scan(source.parent, only="").folders[""] | {source.name: signature_of(source.stat())}
    zone = loose_zone(source.parent, keys)
    # A file that is asked for by name is never left out.
    zone = replace(
        zone,
        layers=(
            *zone.layers,
            Layer({"exclude": False}, match=re.compile(re.escape(unicodedata.normalize("NFC", source.name)))),
        ),
    )
    textures = textures_in(zone, "", {name: files[name] for name in _named_like(source.name, files, zone)})
    return [(texture, output) for texture in textures if texture.path == str(source)]


def _whole_folder(
    source: Path, output: Path, keys: Mapping[str, Any], report: BuildReport
) -> list[tuple[Texture, Path]]:
    if Path(os.path.realpath(output)).is_relative_to(os.path.realpath(source)):
        raise ConfigError(f"{output} is inside {source}, so outputs would be taken for sources. Choose another folder.")
    zone, listing = loose_zone(source, keys), scan(source, [output] if output not in source.parents else [])
    report.textures += [TextureResult("", path, "failed", error=message) for path, message in listing.problems.items()]
    textures = [texture for folder, files in listing.folders.items() for texture in textures_in(zone, folder, files)]
    if not textures and not listing.problems:
        raise ConfigError(f"{source} holds no textures. Name a folder of PNG, JPEG, TGA or other images.")
    return [(texture, output / texture.folder / f"{texture.stem}.png") for texture in textures]


def convert(source: Path, output: Path, keys: Mapping[str, Any], renderer: Renderer, observer: Observer) -> BuildReport:
    """Process `source` with those zone keys."""
    source, output = Path(os.path.abspath(source)), Path(os.path.abspath(output))
    if not source.exists():
        raise ConfigError(f"{source}: no such file or folder. Check the path.")
    report = BuildReport()
    pairs = _whole_folder(source, output, keys, report) if source.is_dir() else _one_file(source, output, keys)
    claims = Counter(str(path).casefold() for _, path in pairs)
    sources = {texture.path for texture, _ in pairs}
    budget, networks = PixelBudget(renderer.pixels_at_once), Networks()

    def convert_one(texture: Texture, path: Path) -> TextureResult:
        if claims[str(path).casefold()] > 1 or str(path) in sources:
            raise TextureError(f"another source also claims {path}. Rename one.")
        with budget.room_for(texture):
            rendered = renderer.render(texture.job(networks))
            save_png(path, rendered.pngs[False])
        facts, warnings = rendered.facts, texture.warnings + rendered.facts.warnings
        return TextureResult("", texture.path, "built", (str(path),), None, texture.name.role, facts.repaired, warnings)

    def work(pair: tuple[Texture, Path]) -> TextureResult:
        try:
            result = convert_one(*pair)
        except DeviceError:
            raise
        except Exception as error:
            result = TextureResult("", pair[0].path, "failed", error=f"{pair[0].path}: {cause_of(error)}")
        observer.finished(result)
        return result

    observer.planned(len(pairs))
    report.textures += run_all(work, pairs, renderer.slots)
    report.device = renderer.device
    return report
