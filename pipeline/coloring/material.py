"""`coloring: material`: the painting's marks, in the material's lightness and colours.

Colour is worked out at half size, which is the size of a compact network's last layers. The finest octave then comes
from the painting, or from the source where it is held.
"""

import math

from tilewright.exporters.style_file import Look
from tilewright.pipeline.coloring.filters import guided
from tilewright.pipeline.coloring.holding import find_hold
from tilewright.pipeline.coloring.planes import Planes, image, lerp, number, stack
from tilewright.pipeline.coloring.spaces import length, to_rgb, to_ycc

FLAT = 128  # the height where there is no mark


def _broad_marks(look: Look, brush: float) -> Planes:
    coat = stack(*to_ycc(image("underpainting", 3, 4)))
    expected = guided(coat, to_ycc(image("quarter", 3, 4))[0], 20 * brush, 0.1)
    return ((coat - expected) * [look.underpainting * weight for weight in (0.6, 1, 1)]).at(2)


def _prepared(light: Planes, look: Look) -> Planes:
    """The material's lightness as the style wants it under its marks."""
    for _ in range(2 if look.tones else 0):
        turn = 2 * math.pi * look.tones
        light = light - (light * turn).apply("Sin") * (1 / turn)
    return light + (1 - light) * light.ramp(0, 0.25) * look.paper if look.paper else light


def material(look: Look, brush: float) -> dict[str, Planes]:
    """`color` and the marks' `height`, from the coats of a `Painting`."""
    source, painted = image("source", 3), image("painted", 3)
    keep, detail, strength = number("keep_color"), number("detail"), number("strength")
    source_half, painted_half = source.at(2), painted.at(2)
    light, chroma = to_ycc(source_half)
    paint_light, paint_chroma = to_ycc(painted_half)
    color, paint = stack(light, chroma), stack(paint_light, paint_chroma)
    firm, calm, emphasis = find_hold(light, chroma, detail)

    # Strokes pick up the colour under them, so edges come from the painting. With the source's edges kept everywhere,
    # it would look like a pattern laid over a photo.
    picked = lerp(guided(color, paint_light, look.pickup * brush, 0.04), color, firm)
    base, base_chroma = _prepared(picked[0].clip(0, 1), look), picked[1:]

    # Marks are what the network added that the source doesn't explain.
    expected = guided(paint.at(4), light.at(4), 8 * brush, 0.12, 1 - look.follow).at(2)
    marks = (paint - expected) * look.marks
    if look.underpainting:
        marks += _broad_marks(look, brush)
    openness = 1 - 0.85 * calm
    marks *= openness

    # They fade towards black, so that a glow map stays dark, and their colour fades towards white too.
    room = base / (base + 0.16) * (1.3 - 0.6 * base.ramp(0.6, 1.0)) * (1 - 0.55 * (1 - look.follow) * firm)
    new_light = (base + marks[0] * room + emphasis).clip(0, 1)
    shade = ((new_light + 0.03) / (base + 0.03)).clip(0.2, 1.4)
    own = base_chroma * shade * look.chroma + marks[1:] * (
        base.ramp(0, 0.18) * base.ramp(1.05, 0.5) * (0.6 * look.tint)
    )
    dimming = (new_light / (paint_light + 0.1) * 1.4).clip(0, 0.95) * base.ramp(1.0, 0.6)
    palette = lerp(paint_chroma, expected[1:], calm) * dimming

    # Each stroke takes one hue or the other, the dark ones the palette's first: brown blended with blue is mud.
    accent = (length(base_chroma) / (base + 0.25)).ramp(0.13, 0.33)
    give = (1 - keep) * (1 - (accent + (1 - look.tint) + calm * 0.5).clip(-1, 1) * keep.ramp(0, 0.55))
    takes_palette = (give * 5.6 - (marks[0] * 8).clip(-2.4, 1.4)).ramp(2.5, 3.9)

    half = (to_rgb(new_light, lerp(own, palette, takes_palette)) - source_half * firm) * strength
    sharpening = room * openness * (look.marks / 255) / (new_light + 0.05)
    full = stack(half, 1 - (1 - firm) * strength, sharpening, 1 - sharpening * painted_half[1]).at(1)
    return {
        "color": full[:3] * (full[4] * painted[1] + full[5]) + full[3] * source,
        "height": (marks[0] * (1 - 0.55 * firm) * strength * (280 * look.relief) + FLAT).at(1),
    }
