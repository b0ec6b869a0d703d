"""The metadata that makes an ONNX file a Tilewright style, generator or upscaler."""

from collections.abc import Mapping
from dataclasses import dataclass

FORMAT_VERSION = 1
_PREFIX = "tilewright."


@dataclass(frozen=True)
class StyleMetadata:
    arch: str
    reach: int  # pixels that the network takes on each side, beyond those it returns
    multiple: int  # the output's height and width must be multiples of this
    credits: str = ""
    command: str = ""  # retrains it
    steps: int = 0
    factor: int = 1  # output pixels per input pixel, along each axis

    def to_properties(self) -> dict[str, str]:
        return {_PREFIX + key: str(value) for key, value in {"format": FORMAT_VERSION, **vars(self)}.items()}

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
                return cls(ours["arch"], credits=ours["credits"], command=ours["command"], **sizes)
        except (KeyError, ValueError):
            raise ValueError(
                "its Tilewright metadata is incomplete. Export it again with `tilewright train`."
            ) from None
        raise ValueError(
            f"it has style format {version}, and this Tilewright reads {FORMAT_VERSION}. Upgrade Tilewright."
        )
