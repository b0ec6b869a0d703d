"""Presets, images, seams, inference, build and watch. The names below are the public API; the rest is internal."""

from tilewright.pipeline.api import StyleInfo, build, styles, stylize
from tilewright.pipeline.errors import ConfigError, DeviceError, TilewrightError
from tilewright.pipeline.report import BuildReport, Observer, TextureResult

__all__ = [
    "BuildReport",
    "ConfigError",
    "DeviceError",
    "Observer",
    "StyleInfo",
    "TextureResult",
    "TilewrightError",
    "build",
    "styles",
    "stylize",
]
