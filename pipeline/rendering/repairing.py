"""Make tileable: the same repair for every map of a material."""

import threading
from collections import OrderedDict
from dataclasses import dataclass

import numpy as np

from tilewright.pipeline.errors import TextureError
from tilewright.pipeline.files import sha256
from tilewright.pipeline.imaging.pixels import NEITHER, Array, Wrap
from tilewright.pipeline.imaging.reading import Warn
from tilewright.pipeline.imaging.seam_cutting import Cut, apply_cut
from tilewright.pipeline.imaging.seam_healing import Heal, apply_heals
from tilewright.pipeline.imaging.seam_patching import plan_healing
from tilewright.pipeline.imaging.seam_planning import plan_cuts
from tilewright.pipeline.job import Job, Lead
from tilewright.pipeline.rendering.reading import Source, read_lead
from tilewright.pipeline.settings import Repair, Role


@dataclass(frozen=True)
class RepairPlan:
    """Made from a material's lead map, for all of its maps at any size."""

    cuts: tuple[Cut, ...] = ()
    heals: tuple[Heal, ...] = ()
    visible: Wrap = NEITHER  # the axes whose seam healing cannot hide

    @property
    def directions(self) -> tuple[str, ...]:
        return tuple("vertical" if step.vertical else "horizontal" for step in self.cuts or self.heals)

    @property
    def warning(self) -> str | None:
        if not any(self.visible):
            return None
        ends = [name for name, shows in zip(("left and right", "top and bottom"), self.visible, strict=True) if shows]
        return (
            f"its pattern doesn't meet at the {', nor at the '.join(ends)}, and a repair in place cannot hide that. "
            "If it is a photo whose features may move, set `repair: recut`; if it is meant so, `repair: none`."
        )


def plan_repair(lead: Source, repair: Repair, wrap: Wrap, *, color: bool) -> RepairPlan:
    if repair == "none" or not any(wrap):
        return RepairPlan()
    pixels = np.ascontiguousarray(lead.pixels[..., :3]) if lead.alpha_is_data else lead.pixels
    if repair == "recut":
        return RepairPlan(cuts=plan_cuts(pixels, wrap, color=color))
    healing = plan_healing(pixels, wrap, color=color)
    return RepairPlan(heals=healing.heals, visible=healing.visible)


def apply_repair(pixels: Array, plan: RepairPlan, role: Role) -> Array:
    """The same size and dtype. `pixels` is not changed, and is returned if there is nothing to do."""
    color, blend = role == "color", role not in ("mask", "opacity")
    for cut in plan.cuts:
        pixels = apply_cut(pixels, cut, color=color, blend=blend)
    return apply_heals(pixels, plan.heals, color=color, blend=blend)


# A material's maps arrive together, and would otherwise each decode the lead again.
_recent_plans: OrderedDict[tuple[object, ...], RepairPlan] = OrderedDict()
_recent_plans_lock = threading.Lock()


def _plan_of_lead(lead: Lead, repair: Repair, wrap: Wrap) -> RepairPlan:
    key = (sha256(lead.data), lead.role, lead.alpha, repair, wrap)
    with _recent_plans_lock:
        plan = _recent_plans.get(key)
    if plan is None:
        plan = plan_repair(read_lead(lead, wrap), repair, wrap, color=lead.role == "color")
        with _recent_plans_lock:
            _recent_plans[key] = plan
            if len(_recent_plans) > 32:
                _recent_plans.popitem(last=False)
    return plan


def repaired(pixels: Array, job: Job, warn: Warn, alpha_is_data: bool = False) -> tuple[Array, tuple[str, ...]]:
    """The map as a tile, and the directions in which it was repaired. Only a material's lead warns."""
    role, repair, wrap = job.recipe.role, job.recipe.repair, Wrap(*job.recipe.wrap)
    if repair == "none":
        return pixels, ()

    def own_plan() -> RepairPlan:
        return plan_repair(Source(pixels, alpha_is_data), repair, wrap, color=role == "color")

    if job.lead:
        try:
            plan = _plan_of_lead(job.lead, repair, wrap)
        except TextureError:
            if (plan := own_plan()).directions:
                cause = f"it must get the same seam repair as {job.lead.name}, which cannot be read"
                raise TextureError(f"{cause}. Fix that file.") from None
    else:
        plan = own_plan()
        if plan.warning:
            warn(plan.warning)
    return apply_repair(pixels, plan, role), plan.directions
