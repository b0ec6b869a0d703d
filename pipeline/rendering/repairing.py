"""Make tileable: the same repair for every map of a material."""

import threading
from collections import OrderedDict

from tilewright.pipeline.errors import TextureError
from tilewright.pipeline.files import sha256
from tilewright.pipeline.imaging.pixels import Array, Wrap
from tilewright.pipeline.imaging.reading import Warn
from tilewright.pipeline.imaging.seam_cutting import Cut, apply_cut
from tilewright.pipeline.imaging.seam_finding import seams
from tilewright.pipeline.imaging.seam_planning import plan_cuts
from tilewright.pipeline.job import Job, Lead
from tilewright.pipeline.rendering.reading import read_source

# A material's maps arrive together, and would otherwise each decode the lead again.
_recent_cuts: OrderedDict[tuple[str, bool, Wrap], tuple[Cut, ...]] = OrderedDict()
_recent_cuts_lock = threading.Lock()


def _cuts_of_lead(lead: Lead, wrap: Wrap) -> tuple[Cut, ...]:
    key = (sha256(lead.data), lead.color, wrap)
    with _recent_cuts_lock:
        cuts = _recent_cuts.get(key)
    if cuts is None:
        cuts = plan_cuts(
            read_source(lead.data, lead.color, "auto", wrap, lambda _: None).pixels, wrap, color=lead.color
        )
        with _recent_cuts_lock:
            _recent_cuts[key] = cuts
            if len(_recent_cuts) > 32:
                _recent_cuts.popitem(last=False)
    return cuts


def repaired(pixels: Array, job: Job, warn: Warn) -> tuple[Array, tuple[str, ...]]:
    """The map as a tile, and the directions in which it was repaired."""
    role, wrap = job.recipe.role, Wrap(*job.recipe.wrap)
    color = role == "color"
    if job.recipe.repair == "none":
        return pixels, ()
    cuts = None
    if job.lead:
        try:
            cuts = _cuts_of_lead(job.lead, wrap)
        except TextureError:
            if any(seams(pixels, wrap)):
                cause = f"it must get the same seam repair as {job.lead.name}, which cannot be read"
                raise TextureError(f"{cause}. Fix that file.") from None
    if cuts is None:
        cuts = plan_cuts(pixels, wrap, color=color)
    for cut in cuts:
        pixels = apply_cut(pixels, cut, color=color, blend=role not in ("mask", "opacity"))
    return pixels, tuple("vertical" if cut.vertical else "horizontal" for cut in cuts)
