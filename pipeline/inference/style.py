"""Opening a trained network: a style, a generator or an upscaler."""

import functools
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from tilewright.exporters.style_file import StyleMetadata
from tilewright.pipeline.errors import StyleError
from tilewright.pipeline.files import LFS_FIX, explain, is_lfs_pointer, sha256
from tilewright.pipeline.inference.devices import brief, open_session

Kind = Literal["style", "generator", "upscaler"]

_ARCHS = {"style": ("compact", "classic", "mgan"), "generator": ("gan", "spatial-gan"), "upscaler": ("upscale",)}
_FIX = "Name a shipped style (`tilewright styles`) or a file made by `tilewright train`."


@dataclass(frozen=True)
class Style:
    name: str
    model: bytes = field(repr=False)
    sha256: str
    metadata: StyleMetadata
    inputs: tuple[str, ...]


@functools.lru_cache(maxsize=16)
def parse_style(name: str, model: bytes, kind: Kind = "style") -> Style:
    """Raises StyleError with the file's name, the cause and the fix."""
    if is_lfs_pointer(model):
        raise StyleError(f"{kind} {name} is a Git LFS pointer, not the network. {LFS_FIX}")
    try:
        session = open_session(model, "cpu")
    except Exception as error:
        raise StyleError(f"{kind} {name} is not a usable ONNX file ({brief(error)}). {_FIX}") from error
    try:
        metadata = StyleMetadata.from_properties(session.get_modelmeta().custom_metadata_map)
    except ValueError as error:
        raise StyleError(f"{kind} {name}: {error}") from error
    if metadata is None or metadata.arch not in _ARCHS[kind]:
        raise StyleError(f"{kind} {name} is an ONNX model, but not a Tilewright {kind}. {_FIX}")
    return Style(name, model, sha256(model), metadata, tuple(entry.name for entry in session.get_inputs()))


def read_model(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise StyleError(f"its network cannot be read: {explain(error)}") from error


def load_style(path: Path, kind: Kind = "style") -> Style:
    return parse_style(path.name, read_model(path), kind)
