"""Reading Tilewright's versioned JSON."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

VERSION = 1


class PluginError(Exception):
    """Names the file, the cause and the fix."""


def parse(text: str | bytes, origin: object, fix: str) -> dict[str, Any]:
    """`fix` is the advice for a damaged file."""
    try:
        values: dict[str, Any] = json.loads(text)
        newer = values["version"] > VERSION
    except (ValueError, KeyError, TypeError):
        raise PluginError(f"{origin} is damaged or has a merge conflict. {fix}") from None
    if newer:
        raise PluginError(
            f"{origin} has version {values['version']}, and this plugin reads version {VERSION}. "
            "Upgrade Tilewright, then run `tilewright plugin install unreal` on this project."
        )
    return values


def read(path: Path, fix: str) -> dict[str, Any]:
    """Empty if there is no such file."""
    try:
        return parse(path.read_bytes(), path, fix)
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise PluginError(f"{path}: {error.strerror}. Check its permissions.") from None


def stamp(*paths: str | Path) -> str:
    """Changes when any of the files is written, replaced, removed or made writable."""
    parts = []
    for path in paths:
        try:
            status = Path(path).stat()
            parts.append(f"{status.st_size}:{status.st_mtime_ns}:{status.st_ino}:{status.st_mode}")
        except OSError:
            parts.append("-")
    return " ".join(parts)
