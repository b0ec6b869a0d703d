"""Shipped zone presets and trained styles, as data."""

from pathlib import Path

_FOLDER = Path(__file__).parent


def network_files(kind: str) -> dict[str, Path]:
    """Of the kind "style" or "upscaler"."""
    return {path.stem: path for path in sorted((_FOLDER / f"{kind}s").glob("*.onnx"))}


def style_files() -> dict[str, Path]:
    return network_files("style")


def preset_files(version: int = 1) -> dict[str, Path]:
    """The presets as tuned for that version of the defaults."""
    return {path.stem: path for path in sorted(_FOLDER.glob(f"v{version}/*.yaml"))}
