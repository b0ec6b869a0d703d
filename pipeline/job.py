"""The unit of work and its result. Both are plain data, so that they can cross threads, caches and machines."""

import functools
import json
from dataclasses import asdict, dataclass, field

from tilewright.pipeline.files import sha256
from tilewright.pipeline.settings import Alpha, Coloring, Precision, Repair, Role

# Raise this whenever the same inputs would give visibly different pixels: it makes every texture stale.
RECIPE_VERSION = 1


@dataclass(frozen=True)
class Recipe:
    """Exactly the settings that shape a texture's pixels. One that has no effect keeps its default."""

    role: Role
    wrap: tuple[bool, bool]
    max_size: int | None = None
    strength: float = 0.0
    keep_color: float = 0.0
    brush: float = 1.0
    seed: int = 0
    fill_blots: bool = False
    upscale_up_to: int = 0
    variant: tuple[int | None, int] | None = None  # size and seed, when the source is a generator
    repair: Repair = "recut"
    min_size: int | None = None
    alpha: Alpha = "auto"
    coloring: Coloring = "palette"
    detail: float = 0.0
    precision: Precision = "float"
    lead_alpha: Alpha = "auto"
    # 2 for the kinds of source that Tilewright 0.1 misread, and the maps that they lead: only their outputs are stale.
    revision: int = 1


@functools.lru_cache(maxsize=256)
def _recipe_text(recipe: Recipe) -> str:
    """Defaults are left out, so that a release which adds a setting makes nothing stale."""
    plain = asdict(Recipe(recipe.role, recipe.wrap))
    given = {key: value for key, value in asdict(recipe).items() if key in ("role", "wrap") or value != plain[key]}
    return json.dumps(given, sort_keys=True)


def fingerprint(recipe: Recipe, source: str, *others: str | None) -> str:
    """From the hashes of its source, style, upscaler and lead. No time, path or device goes in."""
    return sha256(f"{RECIPE_VERSION} {_recipe_text(recipe)} {source} {others}".encode())


@dataclass(frozen=True)
class Network:
    """An ONNX file."""

    name: str
    data: bytes = field(repr=False)
    sha256: str


@dataclass(frozen=True)
class Lead:
    """The map that decides where its whole material is cut."""

    name: str
    data: bytes = field(repr=False)
    role: Role
    alpha: Alpha = "auto"

    @property
    def color(self) -> bool:
        return self.role == "color"


@dataclass(frozen=True)
class Job:
    data: bytes = field(repr=False)
    recipe: Recipe
    style: Network | None = None
    upscaler: Network | None = None
    lead: Lead | None = None
    flips: tuple[bool, ...] = (False,)  # which versions are wanted: with the green channel as it is, or flipped

    @functools.cached_property
    def source_sha256(self) -> str:
        return sha256(self.data)

    @functools.cached_property
    def fingerprint(self) -> str:
        networks = (network.sha256 if network else None for network in (self.style, self.upscaler))
        lead = sha256(self.lead.data) if self.lead else None
        return fingerprint(self.recipe, self.source_sha256, *networks, lead)


@dataclass(frozen=True)
class Facts:
    """What is worth knowing about a finished texture without opening it."""

    width: int
    height: int
    channels: int
    repaired: tuple[str, ...] = ()  # "horizontal", "vertical"
    warnings: tuple[str, ...] = ()
    alpha_is_data: bool = False  # a colour map whose alpha is not transparency


@dataclass(frozen=True)
class Rendered:
    pngs: dict[bool, bytes] = field(repr=False)  # by flip
    facts: Facts
