"""`coloring: palette` as a graph: the painting's own colours, mixed with the source as `imaging.mixing` does."""

from tilewright.pipeline.coloring.holding import find_hold
from tilewright.pipeline.coloring.planes import Planes, image, number, stack
from tilewright.pipeline.coloring.spaces import lightness, to_ycc
from tilewright.pipeline.imaging.mixing import BLACK, STROKE_SIGMA


def palette(brush: float, recolors: bool, holds: bool) -> dict[str, Planes]:
    source, painted = image("source", 3), image("painted", 3)
    source_half, painted_half = image("half", 3, 2), image("painted_half", 3, 2)
    keep, shown = number("keep_color"), number("strength")
    shift = None
    if holds:
        # What is held keeps the source's drawing, shifted to the painting's colours around it.
        firm = find_hold(*to_ycc(source_half), number("detail")).firm
        shift = ((painted_half - source_half).blur(8 * brush).at(2) * (firm * (shown * (1 - keep)))).at(1)
        shown = ((1 - firm) * shown).at(1)
    result = painted * (shown * (1 - keep)) + source * (1 - shown)
    if recolors:
        # The source's hue and local brightness, with its fine detail exchanged for the painting's strokes.
        around = (stack(lightness(source_half), lightness(painted_half)).blur(STROKE_SIGMA * brush) + BLACK).at(1)
        detail = (stack(lightness(source), lightness(painted)) + BLACK) / around
        root = detail[0].sqrt()
        gain = (detail[1] * 0.75 + 0.25) / (root * root.sqrt())
        result += ((source + 255 * BLACK) * gain - 255 * BLACK).clip(0, 255) * (shown * keep)
    return {"color": result if shift is None else result + shift}
