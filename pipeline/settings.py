"""How one texture is treated, once defaults, presets and rules have been resolved."""

from dataclasses import dataclass
from typing import Literal

Role = Literal[
    "color", "normal", "roughness", "metallic", "occlusion", "height", "emissive", "opacity", "mask", "packed"
]
Seamless = Literal["true", "horizontal", "vertical", "false"]
NormalFormat = Literal["opengl", "directx"]

DEFAULT_STYLE = "starry-night"


@dataclass(frozen=True)
class Settings:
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

    @property
    def wrap(self) -> tuple[bool, bool]:
        """Whether the texture repeats along x and along y."""
        return self.seamless in ("true", "horizontal"), self.seamless in ("true", "vertical")
