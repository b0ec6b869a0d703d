"""Read: a source's bytes as the pixels that its role calls for."""

from typing import NamedTuple

from tilewright.pipeline.imaging.alpha import bled
from tilewright.pipeline.imaging.pixels import Array, Wrap
from tilewright.pipeline.imaging.reading import Warn, read_color, read_data
from tilewright.pipeline.job import Lead
from tilewright.pipeline.settings import Alpha


class Source(NamedTuple):
    pixels: Array
    alpha_is_data: bool = False


def read_source(data: bytes, color: bool, alpha: Alpha, wrap: Wrap, warn: Warn) -> Source:
    """Colour as 8-bit RGB, or RGBA with colour spread under what is transparent. Data as it is stored."""
    return Source(bled(read_color(data, warn), wrap) if color else read_data(data, warn))


def read_lead(lead: Lead, wrap: Wrap) -> Source:
    """The very pixels that the lead's own job reads, so that its whole material gets one repair."""
    return read_source(lead.data, lead.color, lead.alpha, wrap, lambda _: None)
