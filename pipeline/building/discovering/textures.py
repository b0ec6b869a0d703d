"""What each source file is to become: its role, its recipe, its style and the map whose cut it follows."""

import functools
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from tilewright.pipeline.building.planning.networks import Networks
from tilewright.pipeline.config.project import Target, Zone
from tilewright.pipeline.errors import TextureError
from tilewright.pipeline.files import Signature, explain, sha256, signature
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
    upscaler: str = ""
    lead: "Texture | None" = None
    warnings: tuple[str, ...] = ()  # doubts about its role, which a rule settles without changing a pixel

    @property
    def key(self) -> tuple[str, str]:
        """Unique in a project. A path is not: zones may share a folder, and variants share their generator."""
        return self.zone, self.relative

    @property
    def srgb(self) -> bool:
        """An emissive map is never restyled, but it holds colours all the same."""
        return self.name.role in ("color", "emissive")

    def job(self, networks: Networks, flips: tuple[bool, ...] = (False,)) -> Job:
        """Read everything that rendering needs."""
        try:
            data = Path(self.path).read_bytes()
            style, upscaler = networks.get(self.style), networks.get(self.upscaler)
            lead = self.lead._as_lead() if self.lead else None
        except OSError as error:
            raise TextureError(explain(error)) from error
        return Job(data, self.recipe, style, upscaler, lead, flips)

    def _as_lead(self) -> Lead:
        return Lead(Path(self.path).name, Path(self.path).read_bytes(), self.recipe.role, self.recipe.alpha)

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
    up_to = settings.upscale_up_to if role == "color" and settings.upscale else 0
    recipe = Recipe(role, settings.wrap, settings.max_size, upscale_up_to=up_to, min_size=settings.min_size)
    if any(settings.wrap):
        recipe = replace(recipe, repair=settings.repair)
    if role == "color":
        recipe = replace(recipe, alpha=settings.alpha)
    if not styled:
        return recipe
    brushwork = ("strength", "keep_color", "brush", "seed", "fill_blots", "coloring", "detail", "precision")
    return replace(recipe, **{name: getattr(settings, name) for name in brushwork})


def _texture(zone: Zone, relative: str, path: str, found: Signature, name: MapName) -> Texture:
    folder = relative[: relative.rfind("/") + 1]
    stem = relative[len(folder) :].rpartition(".")[0]
    settings, targets = zone.resolve(relative)
    if settings.role not in ("auto", name.role):
        name = name.with_role(settings.role, stem)
    if settings.normal_format != "auto":
        name = name._replace(convention=settings.normal_format)
    style = _pick_style(settings, folder + name.key) if name.role == "color" and settings.strength else ""
    recipe = _recipe(settings, name.role, bool(style))
    upscaler = settings.upscale if recipe.upscale_up_to else ""
    return Texture(zone.name, folder, stem, relative, path, found, name, recipe, style, targets, upscaler)


def _follow_leads(textures: list[Texture]) -> None:
    materials: dict[tuple[str, tuple[bool, bool]], list[Texture]] = defaultdict(list)
    for texture in textures:
        if any(texture.recipe.wrap) and texture.recipe.repair != "none":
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
    textures = [
        _texture(zone, subfolder + name, parent + file, files[file], names[name.rpartition(".")[0]])
        for file, name in spelled.items()
    ]
    _follow_leads(textures)
    return textures


def variants_of(zone: Zone) -> list[Texture]:
    """The textures that the zone's generators make. Rules see them as `name_01.png` and so on."""
    textures = []
    for variants in zone.variants:
        found = signature(variants.generator) or (0, 0, 0, 0)
        for number in range(1, variants.count + 1):
            stem = f"{variants.name}_{number:02}"
            texture = _texture(zone, f"{stem}.png", variants.generator, found, MapName(stem, "color"))
            seed = int(sha256(f"{zone.resolve(texture.relative)[0].seed} {number}".encode())[:15], 16)
            texture.recipe = replace(texture.recipe, variant=(variants.size, seed))
            textures.append(texture)
    return textures
