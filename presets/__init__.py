"""Shipped zone presets and trained styles, as data."""

from pathlib import Path

_FOLDER = Path(__file__).parent


def style_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted((_FOLDER / "styles").glob("*.onnx"))}


def preset_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}
