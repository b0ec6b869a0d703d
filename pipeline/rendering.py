"""One texture from bytes to bytes: read, make tileable, stylize, finish. Nothing here touches the disk."""

import threading
from collections import OrderedDict

from tilewright.pipeline.errors import TextureError
from tilewright.pipeline.files import sha256
from tilewright.pipeline.imaging.alpha import bled, with_alpha, without_alpha
from tilewright.pipeline.imaging.blots import fill_blots, find_blots
from tilewright.pipeline.imaging.mixing import mix
from tilewright.pipeline.imaging.normals import flip_green, looks_like_normals, renormalize
from tilewright.pipeline.imaging.pixels import Array, Wrap
from tilewright.pipeline.imaging.png import encode_png
from tilewright.pipeline.imaging.reading import Warn, read_color, read_data
from tilewright.pipeline.imaging.resample import fit_within, resize
from tilewright.pipeline.imaging.seam_cutting import Cut, apply_cut
from tilewright.pipeline.imaging.seam_finding import seams
from tilewright.pipeline.imaging.seam_planning import plan_cuts
from tilewright.pipeline.inference.generating import generate
from tilewright.pipeline.inference.painting import paint
from tilewright.pipeline.inference.runner import Runner
from tilewright.pipeline.inference.style import Style, parse_style
from tilewright.pipeline.inference.upscaling import upscale
from tilewright.pipeline.job import Facts, Job, Lead, Recipe, Rendered

_NORMALS_WARNING = (
    "it looks like a normal map but was treated as colour. End its name in _normal, or set `role` by rule."
)

_NO_CUTS: tuple[Cut, ...] = ()

# A material's maps arrive together, and would otherwise each decode the lead again.
_recent_cuts: OrderedDict[tuple[str, bool, Wrap], tuple[Cut, ...]] = OrderedDict()
_recent_cuts_lock = threading.Lock()


def _read(data: bytes, color: bool, wrap: Wrap, warn: Warn) -> Array:
    return bled(read_color(data, warn), wrap) if color else read_data(data, warn)


def _cuts_of_lead(lead: Lead, wrap: Wrap) -> tuple[Cut, ...]:
    key = (sha256(lead.data), lead.color, wrap)
    with _recent_cuts_lock:
        cuts = _recent_cuts.get(key)
    if cuts is None:
        cuts = plan_cuts(_read(lead.data, lead.color, wrap, lambda _: None), wrap, color=lead.color)
        with _recent_cuts_lock:
            _recent_cuts[key] = cuts
            if len(_recent_cuts) > 32:
                _recent_cuts.popitem(last=False)
    return cuts


def _tileable(job: Job, warn: Warn) -> tuple[Array, tuple[Cut, ...]]:
    role, wrap = job.recipe.role, Wrap(*job.recipe.wrap)
    color = role == "color"
    cuts, broken_lead = None, None
    if job.lead:
        try:
            cuts = _cuts_of_lead(job.lead, wrap)
        except TextureError:
            broken_lead = job.lead.name
    pixels = _read(job.data, color, wrap, warn)
    if broken_lead and any(seams(pixels, wrap)):
        raise TextureError(f"it must get the same seam repair as {broken_lead}, which cannot be read. Fix that file.")
    if cuts is None:
        cuts = plan_cuts(pixels, wrap, color=color)
    for cut in cuts:
        pixels = apply_cut(pixels, cut, color=color, blend=role not in ("mask", "opacity"))
    return pixels, cuts


def _upscaled(pixels: Array, upscaler: Style, wrap: Wrap, runner: Runner) -> Array:
    rgb = upscale(without_alpha(pixels), upscaler, wrap, runner)
    if pixels.shape[2] == 3:
        return rgb
    return with_alpha(rgb, resize(pixels[..., 3:], rgb.shape[1], rgb.shape[0], wrap)[..., 0])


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


def render(job: Job, runner: Runner) -> Rendered:
    """Raises TextureError with the cause and the fix."""
    recipe, wrap = job.recipe, Wrap(*job.recipe.wrap)
    warnings: list[str] = []
    opening = runner.open_style(job.style.name, job.style.data) if job.style else None
    if recipe.variant:
        pixels, cuts = generate(parse_style("file", job.data, "generator"), *recipe.variant, runner), _NO_CUTS
    else:
        pixels, cuts = _tileable(job, warnings.append)
    style = opening.result() if opening else None
    original = pixels.shape[1::-1]
    if job.upscaler and max(original) <= recipe.upscale_up_to:
        pixels = _upscaled(pixels, parse_style(job.upscaler.name, job.upscaler.data, "upscaler"), wrap, runner)
    size = fit_within(pixels.shape[1], pixels.shape[0], recipe.max_size)
    moved = bool(cuts) or size != original
    pixels = resize(pixels, *size, wrap)
    vectors = recipe.role == "normal" and pixels.shape[2] >= 3
    if vectors and moved:
        renormalize(pixels)
    if recipe.role == "color":
        if looks_like_normals(pixels):
            warnings.append(_NORMALS_WARNING)
        if style:
            pixels = stylize_pixels(pixels, style, recipe, runner, warnings.append)
        if style or moved:
            pixels = bled(pixels, wrap)
    pngs = {}
    for flip in sorted(job.flips):
        if flip and vectors:
            flip_green(pixels)
        pngs[flip] = encode_png(pixels, repeats=not style)
    repaired = tuple("vertical" if cut.vertical else "horizontal" for cut in cuts)
    return Rendered(pngs, Facts(*size, pixels.shape[2], repaired, tuple(warnings)))
