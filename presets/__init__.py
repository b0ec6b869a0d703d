"""Shipped zone presets and trained styles, as data."""

import json
from pathlib import Path

_FOLDER = Path(__file__).parent


def network_files(kind: str) -> dict[str, Path]:
    """Of the kind "style" or "upscaler"."""
    return {path.stem: path for path in sorted((_FOLDER / f"{kind}s").glob("*.onnx"))}


def style_files() -> dict[str, Path]:
    return network_files("style")


def look_of(sha256: str) -> dict[str, float]:
    """For the shipped styles whose files hold no look. They go by hash, so that a renamed copy paints alike."""
    looks = json.loads((_FOLDER / "styles" / "looks.json").read_bytes()).values()
    return next((entry["look"] for entry in looks if entry["sha256"] == sha256), {})


def preset_files(version: int = 1) -> dict[str, Path]:
    """The presets as tuned for that version of the defaults."""
    return {path.stem: path for path in sorted(_FOLDER.glob(f"v{version}/*.yaml"))}
