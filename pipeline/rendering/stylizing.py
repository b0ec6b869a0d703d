"""Stylize: a colour map through its style network and the colouring."""

from tilewright.pipeline.imaging.alpha import with_alpha, without_alpha
from tilewright.pipeline.imaging.blots import fill_blots, find_blots
from tilewright.pipeline.imaging.mixing import mix
from tilewright.pipeline.imaging.pixels import Array, Wrap
from tilewright.pipeline.imaging.reading import Warn
from tilewright.pipeline.inference.painting import paint
from tilewright.pipeline.inference.runner import Runner
from tilewright.pipeline.inference.style import Style
from tilewright.pipeline.job import Recipe


def stylize_pixels(pixels: Array, style: Style, recipe: Recipe, runner: Runner, warn: Warn = lambda _: None) -> Array:
    """8-bit RGB or bled RGBA, restyled. Alpha passes through untouched."""
    wrap = Wrap(*recipe.wrap)
    rgb = without_alpha(pixels)
    alpha = pixels[..., 3].copy() if pixels.shape[2] == 4 else None
    painted = paint(rgb, alpha, style, wrap, recipe.brush, recipe.seed, runner)
    blots = find_blots(rgb, painted, alpha)
    if blots.number and recipe.fill_blots:
        painted = fill_blots(painted, blots, wrap)
    elif blots.number:
        warn(
            f"style {style.name} left {blots.number} blot(s) on it. Train the style longer, or set `fill_blots: true`."
        )
    painted = mix(rgb, painted, recipe.strength, recipe.keep_color, recipe.brush, wrap)
    return painted if alpha is None else with_alpha(painted, alpha)
