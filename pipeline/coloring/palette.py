"""`coloring: palette` as a graph: the painting's own colours, mixed with the source as `imaging.mixing` does."""

from tilewright.pipeline.coloring.holding import find_hold
from tilewright.pipeline.coloring.planes import Planes, image, lerp, number, stack
from tilewright.pipeline.coloring.spaces import to_ycc
from tilewright.pipeline.imaging.mixing import BLACK, STROKE_SIGMA


def _recolored(source: Planes, painted: Planes, brush: float) -> Planes:
    light = stack(to_ycc(source)[0], to_ycc(painted)[0]) + BLACK
    detail = light / light.blur(STROKE_SIGMA * brush).at(1)
    root = detail[0].sqrt()
    gain = (detail[1] * 0.75 + 0.25) / (root * root.sqrt())
    return ((source + 255 * BLACK) * gain - 255 * BLACK).clip(0, 255)


def palette(brush: float, recolors: bool, holds: bool) -> dict[str, Planes]:
    source, painted = image("source", 3), image("painted", 3)
    keep, strength = number("keep_color"), number("strength")
    result = lerp(painted, _recolored(source, painted, brush), keep) if recolors else painted
    if not holds:
        return {"color": lerp(source, result, strength)}
    # What is held keeps the source's drawing, shifted to the painting's colours around it.
    half = source.at(2)
    firm, calm, _ = find_hold(*to_ycc(half), number("detail"))
    held = (calm + 0.7 * firm).clip(0, 1)
    shift = ((painted.at(2) - half).blur(8 * brush) * (1 - keep)).at(2)
    full = (stack(shift * held, 1 - held) * strength).at(1)
    return {"color": lerp(source, result, full[3]) + full[:3]}
