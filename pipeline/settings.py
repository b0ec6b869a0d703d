"""How one texture is treated, once defaults, presets and rules have been resolved."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

Role = Literal[
    "color", "normal", "roughness", "metallic", "occlusion", "height", "emissive", "opacity", "mask", "packed"
]
Seamless = Literal["true", "horizontal", "vertical", "false"]
NormalFormat = Literal["opengl", "directx"]
Repair = Literal["heal", "recut", "none"]
Coloring = Literal["material", "palette"]
Alpha = Literal["auto", "transparency", "data", "ignore"]
Precision = Literal["auto", "float"]

DEFAULT_STYLE = "starry-night"


@dataclass(frozen=True)
class Settings:
    """The values here are version 1's defaults, which never change."""

    style: tuple[str, ...] = (DEFAULT_STYLE,)  # paths of style files once loaded; "" for none
    strength: float = 1.0
    keep_color: float = 0.0
    brush: float = 1.0
    seamless: Seamless = "true"
    max_size: int | None = None
    seed: int = 0
    role: Role | Literal["auto"] = "auto"
    normal_format: NormalFormat | Literal["auto"] = "auto"
    fill_blots: bool = False
    upscale: str = ""  # the path of an upscaler
    upscale_up_to: int = 512
    repair: Repair = "recut"
    coloring: Coloring = "palette"
    detail: float = 0.0
    min_size: int | None = None
    alpha: Alpha = "auto"
    relief: float = 0.0
    precision: Precision = "float"
    power_of_two: bool = False
    exclude: bool | None = None  # None leaves out only a download's preview

    @property
    def wrap(self) -> tuple[bool, bool]:
        """Whether the texture repeats along x and along y."""
        return self.seamless in ("true", "horizontal"), self.seamless in ("true", "vertical")


# A preset file's `version` selects one of these and the shipped presets, and nothing else.
DEFAULTS: Mapping[int, Mapping[str, Any]] = {
    1: {},
    2: {"repair": "heal", "coloring": "material", "keep_color": 0.5, "detail": 0.5, "precision": "auto"},
}
# Those of a Unity or Unreal target.
TARGET_DEFAULTS: Mapping[int, Mapping[str, bool]] = {
    1: {"materials": False, "separate_maps": True},
    2: {"materials": True, "separate_maps": True},
}
