"""The metadata that makes an ONNX file a Tilewright style, generator or upscaler."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields

from tilewright.exporters import protobuf

FORMAT_VERSION = 1
MODEL_PROPERTY = 14  # the number of `metadata_props` in onnx.proto
_PREFIX = "tilewright."


def properties_of(model: bytes) -> dict[str, str]:
    """Return the metadata of an ONNX file. This raises ValueError if it is none."""
    try:
        entries = [dict(protobuf.fields(entry)) for entry in protobuf.values(model, MODEL_PROPERTY)]
        return {entry[1].decode(): entry.get(2, b"").decode() for entry in entries}
    except (LookupError, TypeError, AttributeError) as error:
        raise ValueError("not an ONNX model") from error


def _setting(default: float, low: float, high: float) -> float:
    return field(default=default, metadata={"range": (low, high)})


@dataclass(frozen=True)
class Look:
    """What a style needs of the colouring. These defaults are part of the format."""

    underpainting: float = _setting(0.35, 0, 2)  # a first coat of broad marks, which still show in mipmaps
    pickup: float = _setting(2.5, 1, 16)  # pixels over which a mark gathers the material's colour
    marks: float = _setting(1.0, 0, 4)  # the contrast of what the network adds
    follow: float = _setting(0.0, 0, 1)  # keeps marks that only restate the source's edges: outlines, lit rims
    tint: float = _setting(1.0, 0, 2)  # how much the painting's colours count
    chroma: float = _setting(1.2, 0, 2)  # multiplies the material's saturation
    paper: float = _setting(0.0, 0, 1)  # lifts the material towards white
    tones: float = _setting(0.0, 0, 32)  # gathers lightness into this many steps from black to white
    ground: float = _setting(0.0, 0, 1)  # the painting's lightness where it has no mark; 0: its local mean
    wash: float = _setting(0.0, 0, 1)  # with a `ground`, how much of the painting's broad hues counts as marks
    freedom: float = _setting(1.0, 0.01, 1)  # the boldest mark where the source has only faint edges
    relief: float = _setting(1.0, -2, 2)  # how far light marks stand above dark ones
    bristles: float = _setting(1.0, 0, 2)  # how much bristles, or the paper's tooth, show in an enlarged canvas
    simplify: float = _setting(0.0, 0, 1)  # what `simplify: auto` means
    shadow: float = _setting(0.0, 0, 1)  # the share of the material's lightness that the darkest mark keeps
    crowding: float = _setting(0.0, 0, 1)  # how surely features must be lettering, for `paper` to spare them
    neutral: float = _setting(0.0, 0, 1)  # how far greys resist the painting's colours
    flecks: float = _setting(1.0, 0, 1)  # how much stays of features and bold marks that are small and alone
    bleed: float = _setting(1.0, 0, 1)  # how much of the colour that is picked up may spread onto ground with no grain

    def to_json(self) -> str:
        return json.dumps(vars(self))

    @classmethod
    def from_json(cls, text: str) -> "Look":
        """A setting of a later release is ignored. Raises ValueError."""
        given = json.loads(text)
        if not isinstance(given, dict):
            raise ValueError("not an object")
        known = {entry.name: entry.metadata["range"] for entry in fields(cls) if entry.name in given}
        for name, (low, high) in known.items():
            if not isinstance(given[name], int | float) or not low <= given[name] <= high:
                raise ValueError(name)
        return cls(**{name: float(given[name]) for name in known})


@dataclass(frozen=True)
class StyleMetadata:
    """This says how to run a network, and where it came from."""

    arch: str
    reach: int  # pixels that the network takes on each side, beyond those it returns
    multiple: int  # the output's height and width must be multiples of this
    credits: str = ""
    command: str = ""  # retrains it
    steps: int = 0
    factor: int = 1  # output pixels per input pixel, along each axis
    look: Look | None = None

    def to_properties(self) -> dict[str, str]:
        values = {"format": FORMAT_VERSION, **vars(self), "look": self.look and self.look.to_json()}
        return {_PREFIX + key: str(value) for key, value in values.items() if value is not None}

    @classmethod
    def from_properties(cls, properties: Mapping[str, str]) -> "StyleMetadata | None":
        """None for somebody else's model. Raises ValueError with the cause and the fix."""
        ours = {key.removeprefix(_PREFIX): value for key, value in properties.items() if key.startswith(_PREFIX)}
        if not ours:
            return None
        try:
            version = int(ours["format"])
            if version <= FORMAT_VERSION:
                sizes = {key: int(ours[key]) for key in ("reach", "multiple", "steps", "factor")}
                look = Look.from_json(ours["look"]) if "look" in ours else None
                return cls(ours["arch"], credits=ours["credits"], command=ours["command"], look=look, **sizes)
        except (KeyError, ValueError):
            raise ValueError(
                "its Tilewright metadata is incomplete. Export it again with `tilewright train`."
            ) from None
        raise ValueError(
            f"it has style format {version}, and this Tilewright reads {FORMAT_VERSION}. Upgrade Tilewright."
        )
