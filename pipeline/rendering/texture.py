"""One texture from bytes to bytes: read, make tileable, stylize, finish. Nothing here touches the disk."""

import cv2
import numpy as np

from tilewright.pipeline.imaging.alpha import bled, with_alpha, without_alpha
from tilewright.pipeline.imaging.normals import flip_green, looks_like_normals, renormalize
from tilewright.pipeline.imaging.pixels import Array, Wrap
from tilewright.pipeline.imaging.png import encode_png
from tilewright.pipeline.imaging.resample import enlarged_to, fit_within, resize
from tilewright.pipeline.inference.generating import generate
from tilewright.pipeline.inference.runner import Runner
from tilewright.pipeline.inference.style import Style, parse_style
from tilewright.pipeline.inference.upscaling import upscale
from tilewright.pipeline.job import Facts, Job, Rendered
from tilewright.pipeline.rendering.reading import read_source
from tilewright.pipeline.rendering.repairing import repaired
from tilewright.pipeline.rendering.stylizing import stylize_pixels
from tilewright.pipeline.settings import Role

_MOST_LABELS = 64
_NORMALS_WARNING = (
    "it looks like a normal map but was treated as colour. End its name in _normal, or set `role` by rule."
)


def _upscaled(pixels: Array, upscaler: Style, wrap: Wrap, runner: Runner) -> Array:
    rgb = upscale(without_alpha(pixels), upscaler, wrap, runner)
    if pixels.shape[2] == 3:
        return rgb
    return with_alpha(rgb, resize(pixels[..., 3:], rgb.shape[1], rgb.shape[0], wrap)[..., 0])


def _holds_labels(pixels: Array) -> bool:
    """Flat areas of a few values, as in an ID mask, where a value in between would mean something else."""
    rows = pixels[:: max(1, len(pixels) // 64)]
    flat = (rows == np.roll(rows, 1, axis=1)).all(2).mean() > 0.6
    return bool(flat and len(np.unique(rows.reshape(-1, rows.shape[2]), axis=0)) <= _MOST_LABELS)


def _resized(pixels: Array, size: tuple[int, int], role: Role, wrap: Wrap) -> Array:
    if size[0] <= pixels.shape[1] or role in ("color", "emissive", "normal", "height"):
        return resize(pixels, *size, wrap)
    # A cubic filter would overshoot at each edge of a mask.
    labels = role == "mask" and _holds_labels(pixels)
    return resize(pixels, *size, wrap, cv2.INTER_NEAREST if labels else cv2.INTER_LINEAR)


def render(job: Job, runner: Runner) -> Rendered:
    """Raises TextureError with the cause and the fix."""
    recipe, wrap = job.recipe, Wrap(*job.recipe.wrap)
    warnings: list[str] = []
    opening = runner.open_style(job.style.name, job.style.data) if job.style else None
    repairs: tuple[str, ...] = ()
    alpha_is_data = False
    if recipe.variant:
        pixels = generate(parse_style("file", job.data, "generator"), *recipe.variant, runner)
    else:
        pixels, alpha_is_data = read_source(job.data, recipe.role, recipe.alpha, wrap, warnings.append)
        pixels, repairs = repaired(pixels, job, warnings.append, alpha_is_data)
    style = opening.result() if opening else None
    original = pixels.shape[1::-1]
    if job.upscaler and max(original) <= recipe.upscale_up_to:
        pixels = _upscaled(pixels, parse_style(job.upscaler.name, job.upscaler.data, "upscaler"), wrap, runner)
    size = fit_within(pixels.shape[1], pixels.shape[0], recipe.max_size)
    size = enlarged_to(*size, recipe.min_size, recipe.max_size)
    moved = bool(repairs) or size != original
    pixels = _resized(pixels, size, recipe.role, wrap)
    vectors = recipe.role == "normal" and pixels.shape[2] >= 3
    if vectors and moved:
        renormalize(pixels)
    if recipe.role == "color":
        if looks_like_normals(pixels):
            warnings.append(_NORMALS_WARNING)
        if style and alpha_is_data:
            painted = stylize_pixels(without_alpha(pixels), style, recipe, runner, warnings.append)
            pixels = with_alpha(painted, pixels[..., 3])
        elif style:
            pixels = stylize_pixels(pixels, style, recipe, runner, warnings.append)
        if (style or moved) and not alpha_is_data:
            pixels = bled(pixels, wrap)
    pngs = {}
    for flip in sorted(job.flips):
        if flip and vectors:
            flip_green(pixels)
        pngs[flip] = encode_png(pixels, repeats=not style)
    return Rendered(pngs, Facts(*size, pixels.shape[2], repairs, tuple(warnings), alpha_is_data))
