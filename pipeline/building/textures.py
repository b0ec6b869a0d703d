"""What each source file is to become: its role, its recipe, its style and the map whose cut it follows."""

import functools
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from tilewright.pipeline.config.project import Target, Zone
from tilewright.pipeline.errors import TextureError
from tilewright.pipeline.files import Signature, explain, sha256
from tilewright.pipeline.job import Job, Lead, Recipe
from tilewright.pipeline.roles import MapName, classify
from tilewright.pipeline.settings import Role, Settings

_LEAD_ORDER = {"color": 0, "normal": 1, "height": 2}


@dataclass(slots=True)
class Texture:
    zone: str
    folder: str  # below the zone's source: "" or ending in a slash
    stem: str
    relative: str
    path: str
    signature: Signature
    name: MapName
    recipe: Recipe
    style: str  # a path, or "" for none
    targets: tuple[Target, ...]
    lead: "Texture | None" = None

    @property
    def srgb(self) -> bool:
        """An emissive map is never restyled, but it holds colours all the same."""
        return self.name.role in ("color", "emissive")

    def job(self, flips: tuple[bool, ...] = (False,)) -> Job:
        """Read everything that rendering needs."""
        try:
            data = Path(self.path).read_bytes()
            style = (Path(self.style).name, Path(self.style).read_bytes()) if self.style else None
            lead = self.lead._as_lead() if self.lead else None
        except OSError as error:
            raise TextureError(explain(error)) from error
        return Job(data, self.recipe, style, lead, flips)

    def _as_lead(self) -> Lead:
        return Lead(Path(self.path).name, Path(self.path).read_bytes(), self.is_color)

    @property
    def is_color(self) -> bool:
        return self.name.role == "color"


def _pick_style(settings: Settings, material: str) -> str:
    """Each style draws a lot for the material, so adding one to the list changes only the textures that it wins."""
    if len(settings.style) == 1:
        return settings.style[0]
    lot = f"{settings.seed} {material} "
    return max(settings.style, key=lambda path: sha256((lot + Path(path).stem).encode(errors="backslashreplace")))


@functools.lru_cache(maxsize=256)
def _recipe(settings: Settings, role: Role, styled: bool) -> Recipe:
    if not styled:
        return Recipe(role, settings.wrap, settings.max_size)
    brushwork = (float(settings.strength), float(settings.keep_color), float(settings.brush), settings.seed)
    return Recipe(role, settings.wrap, settings.max_size, *brushwork)


def _follow_leads(textures: list[Texture]) -> None:
    materials: dict[tuple[str, tuple[bool, bool]], list[Texture]] = defaultdict(list)
    for texture in textures:
        if any(texture.recipe.wrap):
            materials[texture.name.key, texture.recipe.wrap].append(texture)
    for maps in materials.values():
        if len(maps) > 1 and not all(texture.is_color for texture in maps):
            lead = min(maps, key=lambda texture: (_LEAD_ORDER.get(texture.name.role, 3), texture.relative))
            for texture in maps:
                texture.lead = None if texture is lead else lead


def textures_in(zone: Zone, folder: str, files: Mapping[str, Signature]) -> list[Texture]:
    """The textures of one subfolder of a zone."""
    # macOS hands out decomposed accents; names must be equal on every machine.
    spelled = {file: unicodedata.normalize("NFC", file) for file in files}
    subfolder = unicodedata.normalize("NFC", folder)
    names = classify(name.rpartition(".")[0] for name in spelled.values())
    parent = str(zone.source / folder / "_")[:-1]
    textures = []
    for file, signature in files.items():
        relative, stem = subfolder + spelled[file], spelled[file].rpartition(".")[0]
        settings, targets = zone.resolve(relative)
        name = names[stem]
        if settings.role not in ("auto", name.role):
            name = name.with_role(settings.role, stem)
        if settings.normal_format != "auto":
            name = name._replace(convention=settings.normal_format)
        style = _pick_style(settings, subfolder + name.key) if name.role == "color" and settings.strength else ""
        recipe = _recipe(settings, name.role, bool(style))
        textures.append(
            Texture(zone.name, subfolder, stem, relative, parent + file, signature, name, recipe, style, targets)
        )
    _follow_leads(textures)
    return textures
