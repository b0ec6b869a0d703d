"""`coloring: material`: the painting's marks, in the material's lightness and colours.

Colour is worked out at half size, which is the size of a compact network's last layers. The finest octave then comes
from the painting, or from the source where it is held.
"""

import math

from tilewright.exporters.style_file import Look
from tilewright.pipeline.coloring.color_spaces import length, lightness, to_rgb, to_ycc
from tilewright.pipeline.coloring.detail import find_hold
from tilewright.pipeline.inference.graph.planes import Planes, image, lerp, number, stack

FLAT = 128  # the height where there is no mark
MARK_HEIGHT = 280  # levels of height, for a mark as strong as the step from black to white
MARK_CONTRAST = 1.35  # multiplies the lightness of every mark
MARK_TINT = 0.66  # the share of a mark's own hue that shows, at `Look.tint` 1
MARK_SIGMA, BROAD_MARK_SIGMA = 8, 20  # pixels at `brush: 1`; anything wider than this is not a mark
FADE_LIGHTNESS = 0.16  # marks have half their contrast where the material is this dark
DARKEST_MARK = 0.06  # no mark has to stay lighter than this
SATURATION_RANGE = (0.2, 1.4)  # how far saturation follows a change of lightness
ACCENT_SATURATION = (0.13, 0.33)  # between these, a colour becomes an accent that the palette leaves alone
GREY_SATURATION = (0.18, 0.06)  # between these, a colour becomes a grey for `Look.neutral`
GREY_LIGHTNESS = (0.14, 0.3)  # and between these, more than a black
EDGE_CONTRAST = (0.055, 0.19)  # between these, an edge of the source earns a line under `Look.freedom`
FLECK_SIGMA, FLECK_COVER = 4, (0.14, 0.34)  # a fleck covers less than this share of the pixels that near
BOLD_MARK = (0.12, 0.22)  # between these, a dark mark becomes a bold one
SPECK_SIGMA, SPECK_COVER = 12, (0.06, 0.1)  # as for a fleck, but of bold marks
GRAIN_RANGE = 4  # how many times its own grain a surface may be changed by picking up
PICKUP_STEP = 0.04  # a smaller step in the painting's lightness does not bound a stroke's colour


def guided(values: Planes, guide: Planes, sigma: float, least_step: float, share: float = 1.0) -> Planes:
    """Fit `values` locally as a linear function of `guide`, at reduced size: He, Sun and Tang's guided filter.

    Steps in the guide that are under `least_step` are smoothed over. `share` scales the slope: 0 is a plain blur.
    """
    count = values.channels
    mean = stack(values, values * guide, guide, guide * guide).blur(sigma)
    level, middle = mean[:count], mean[2 * count]
    slope = (mean[count : 2 * count] - level * middle) * share / (mean[2 * count + 1] - middle * middle + least_step**2)
    return slope.at(guide.stride) * guide + (level - slope * middle).at(guide.stride)


def _broad_marks(look: Look, brush: float) -> Planes:
    coat = stack(*to_ycc(image("underpainting", 3, 4)))
    expected = guided(coat, lightness(image("quarter", 3, 4)), BROAD_MARK_SIGMA * brush, 0.1)
    return (coat - expected) * [look.underpainting * weight for weight in (0.5, 1, 1)]


def _contained(picked: Planes, color: Planes, bleed: float) -> Planes:
    """Keep the picked colour near the source's where that has little grain: a wide pickup would leave halos there."""
    light = color[0]
    # A harmonic mean is near the least of its values, so an edge does not pass for grain.
    grain = (1 / (1 / (length(light.gradient()).at(4) + 1e-3)).blur(6) - 1e-3).at(2)
    share = (grain * GRAIN_RANGE / (abs(picked[0] - light) + 1e-3)).clip(bleed, 1)
    return lerp(color, picked, share)


def _prepared(light: Planes, calm: Planes, look: Look) -> Planes:
    """Posterize the material's lightness and lift it towards white, as far as the style asks."""
    if look.tones:
        # Each pass halves the width of the slope between two tones. Dark tones lie closer, as the eye wants them.
        phase = light.sqrt() * (2 * math.pi * look.tones)
        for _ in range(5):
            phase -= phase.apply("Sin")
        light = phase * phase * (2 * math.pi * look.tones) ** -2
    if look.paper:
        # Not around lettering, which would lose its contrast.
        light += (
            (1 - light) * light.ramp(0, 0.32) * calm.ramp(0.7 + 0.3 * look.crowding, 0.9 * look.crowding) * look.paper
        )
    return light


def _restrained(marks: Planes, light: Planes, freedom: float) -> Planes:
    """Weaken the marks where the source has only faint edges: the feed gives a crack the contrast of a joint."""
    around = light.blur(4).at(2)
    contrast = (abs(light - around) / (around + 0.05)).blur(3).at(2)
    return marks * ((contrast.ramp(*EDGE_CONTRAST) * 0.6 + freedom) / (abs(marks[0]) + 1e-3)).clip(0, 1)


def _without_specks(marks: Planes, flecks: float) -> Planes:
    """Blur away the bold marks that are too short to be a joint, and stand alone."""
    bold = (0 - marks[0]).ramp(*BOLD_MARK)
    is_alone = 1 - bold.blur(SPECK_SIGMA).at(2).ramp(*SPECK_COVER)
    is_speck = bold.blur(3).at(2).ramp(0.005, 0.05) * is_alone
    return lerp(marks, marks.blur(6).at(2), is_speck * (1 - flecks))


def material(look: Look, brush: float) -> dict[str, Planes]:
    """Describe the graph that yields the finished `color`, and the `height` of the marks."""
    source_half, painted_half = image("half", 3, 2), image("painted_half", 3, 2)
    keep, strength = number("keep_color"), number("strength")
    (light, chroma), (paint_light, paint_chroma) = to_ycc(source_half), to_ycc(painted_half)
    color, paint = stack(light, chroma), stack(paint_light, paint_chroma)
    firm, calm, emphasis = find_hold(light, chroma, number("detail"))
    if look.ground:
        firm *= firm  # Specks, which are held only loosely, would soil a flat surface.
    if look.flecks < 1:
        kept = firm.blur(FLECK_SIGMA).at(2).ramp(*FLECK_COVER) * (1 - look.flecks) + look.flecks
        firm, emphasis = firm * kept, emphasis * kept

    # Strokes pick up the colour under them, so edges come from the painting. With the source's edges kept everywhere,
    # it would look like a pattern laid over a photo.
    picked = guided(color, paint_light, look.pickup * brush, PICKUP_STEP)
    if look.bleed < 1:
        picked = _contained(picked, color, look.bleed)
    picked = lerp(picked, color, firm)
    base, base_chroma = _prepared(picked[0].clip(0, 1), calm, look), picked[1:]

    # Marks are what the network added that the source doesn't explain.
    expected = guided(paint.at(4), light.at(4), MARK_SIGMA * brush, 0.12, 1 - look.follow)
    if look.ground:
        # Measured from a local mean, a flat tone or a wash would be only its rim, and a line would have a halo.
        expected = expected * (0, 1 - look.wash, 1 - look.wash) + (look.ground, 0, 0)
    expected *= look.marks
    if look.underpainting:
        expected -= _broad_marks(look, brush)
    all_marks = paint * look.marks - expected.at(2)
    if look.flecks < 1:
        all_marks = _without_specks(all_marks, look.flecks)
    if look.freedom < 1:
        all_marks = _restrained(all_marks, light, look.freedom)
    marks = all_marks * calm.ramp(0.96, 0)

    # They fade towards black, so that a glow map stays dark, and their colour fades towards white too.
    bold = marks[0] * (1 - firm * (0.5 * (1 - look.follow)))
    new_light = base + bold * (base / (base + FADE_LIGHTNESS)) * base.ramp(1.4, 0.6) * MARK_CONTRAST + emphasis
    # A level's lighting brightens dark textures, where a mark that reached black would be a hole. An outline may.
    darkest = (base * (0.55 - 0.35 * look.follow)).clip(0, DARKEST_MARK)
    if look.shadow:
        darkest = base * look.shadow
    new_light = ((new_light - darkest).clip(0, 1) + darkest).clip(0, 1)
    # A painter's shadows are rich in colour, and the lights are chalky.
    least, most = SATURATION_RANGE[0] + look.shadow, SATURATION_RANGE[1] - 0.4 * look.shadow
    saturation = ((new_light + 0.03) / (base + 0.03)).clip(min(least, most), most) * look.chroma
    own = base_chroma * saturation + marks[1:] * (base.ramp(0, 0.18) * base.ramp(1.05, 0.5) * (MARK_TINT * look.tint))
    dimming = (new_light / (paint_light + 0.1)).ramp(0, 0.72) * base.ramp(1.0, 0.6)
    palette = (paint_chroma - all_marks[1:] * calm) * dimming

    # Each stroke takes one hue or the other, the dark ones the palette's first: brown blended with blue is mud.
    purity = length(base_chroma)
    colorfulness = purity / (base + 0.25)
    accent = colorfulness.ramp(*ACCENT_SATURATION)
    give = 1 - (accent + calm * 0.5 + (1 - look.tint)).clip(-1, 1) * keep.ramp(0, 0.55)
    takes_palette = (give * (0.7 - 0.7 * keep) - marks[0].clip(-0.3, 0.175)).ramp(0.3125, 0.4875)

    hue = lerp(own, palette, takes_palette)
    if look.neutral:
        # A black dims the palette by itself.
        is_grey = (purity / (base + 0.02)).ramp(*GREY_SATURATION) * base.ramp(*GREY_LIGHTNESS)
        hue = lerp(hue, base_chroma, is_grey * (keep.ramp(0, 0.5) * look.neutral))

    # Where the painting is darker than its own average over four pixels, so is the result.
    lift = 255 * (1 / max(look.marks, 0.05) - 0.7) if look.marks < 1 else 75 / look.marks
    half = (to_rgb(new_light, hue) - source_half * firm) * (strength / (painted_half[1] + lift))
    shown = (firm * strength + (1 - strength)).at(1)
    return {
        "color": half.at(1) * (image("painted", 3)[1] + lift) + shown * image("source", 3),
        "height": (bold * strength * (MARK_HEIGHT * look.relief) + FLAT).at(1),
    }
