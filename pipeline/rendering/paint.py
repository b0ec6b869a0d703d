"""Painting runs a colour map through its style network, and then through the colouring."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from tilewright.pipeline.coloring.canvas import zoom_of
from tilewright.pipeline.coloring.coats import aligned, lay_coats
from tilewright.pipeline.coloring.edges import find_edges
from tilewright.pipeline.coloring.enlarging import Enlargement, enlarged, enlarged_in_graph
from tilewright.pipeline.coloring.lettering import score_lettering
from tilewright.pipeline.coloring.material_mode import material
from tilewright.pipeline.coloring.palette_mode import palette
from tilewright.pipeline.coloring.stages import FusedStages, Image, SeparateStages, Stages
from tilewright.pipeline.imaging.alpha import with_alpha, without_alpha
from tilewright.pipeline.imaging.blots import BLOT_SHRINK, Blots, fill_blots, find_blots
from tilewright.pipeline.imaging.image_file import Warn
from tilewright.pipeline.imaging.mixing import mix
from tilewright.pipeline.imaging.pixels import Array, Wrap
from tilewright.pipeline.imaging.resample import resize, resize_like
from tilewright.pipeline.inference.architectures.compact.adapter import is_rebuildable
from tilewright.pipeline.inference.architectures.styles import paint
from tilewright.pipeline.inference.graph.execution import Graph
from tilewright.pipeline.inference.model import Model
from tilewright.pipeline.inference.runner import Runner
from tilewright.pipeline.job import Recipe
from tilewright.pipeline.rendering.original import Original, on_canvas

_LEAST_ZOOM = 1.2  # below which a canvas is not worth enlarging from


class Painting(NamedTuple):
    """The network's output for a texture. It can be reused for any `strength`, `keep_color` and `detail`."""

    rgb: Array
    alpha: Array | None
    painted: Array
    under: dict[str, Array]  # further inputs of the colouring
    original: Original | None = None  # if the above are those of its canvas


class Stylized(NamedTuple):
    """A finished painting, with the height of its brush marks if that was asked for."""

    pixels: Array
    height: Array | None  # of the marks: 8-bit, one channel, `FLAT` where there are none


def _find_blots(given: Array, painted: Array, alpha: Array | None, wrap: Wrap, *, are_shrunk: bool = False) -> Blots:
    height, width = (side * BLOT_SHRINK if are_shrunk else side for side in painted.shape[:2])
    visible = None if alpha is None else resize(alpha[..., None], width, height, wrap)[..., 0]
    return find_blots(given, painted, visible, are_shrunk=are_shrunk)


def _warn_of(blots: Blots, style: Model, recipe: Recipe, warn: Warn) -> None:
    if blots.loud:
        warn(f"style {style.name} left {blots.loud} flat blot(s) of colour on it. Train it again without --as-is.")
    if (burnt := blots.number - blots.loud) and not recipe.fill_blots:
        warn(f"style {style.name} left {burnt} blot(s) on it. Train the style longer, or set `fill_blots: true`.")


def _needs_filling(blots: Blots, recipe: Recipe) -> bool:
    return recipe.fill_blots and blots.number > blots.loud


def _without_blots(
    given: Array, painted: Array, alpha: Array | None, style: Model, recipe: Recipe, warn: Warn
) -> Array:
    wrap = Wrap(*recipe.wrap)
    blots = _find_blots(given, painted, alpha, wrap)
    _warn_of(blots, style, recipe, warn)
    return fill_blots(painted, blots, wrap) if _needs_filling(blots, recipe) else painted


def _split(pixels: Array) -> tuple[Array, Array | None]:
    return without_alpha(pixels), pixels[..., 3].copy() if pixels.shape[2] == 4 else None


def _material_graph(style: Model, recipe: Recipe, height: bool) -> Graph:
    return Graph(material, (style.look, recipe.brush), ("color", "height") if height else ("color",))


def _run_coloring(
    graph: Graph, source: Image, painted: Image, under: dict[str, Image], recipe: Recipe, stages: Stages[Image]
) -> list[Image]:
    images = {"source": source, "painted": painted, "painted_half": stages.shrunk(painted, 2), **under}
    images["half"] = under["half"] if under else stages.shrunk(source, 2)
    return stages.run_graph(graph, images, recipe.of_stages("coloring"))


def _is_enlarged(recipe: Recipe) -> bool:
    """With a canvas, a larger brush means a smaller canvas, and not a blurred painting."""
    return recipe.canvas is not None and recipe.brush >= _LEAST_ZOOM


def _has_original(recipe: Recipe) -> bool:
    """Returns whether the painting is finished from an `Original`.

    A canvas of the texture's own size still gets its lettering back, but a sprite's drawing would be taken for some.
    """
    return _is_enlarged(recipe) or (recipe.canvas is not None and recipe.kind != "sprite")


def restores_lettering(recipe: Recipe) -> bool:
    return _has_original(recipe) and recipe.detail > 0


def _original_of(pixels: Array, recipe: Recipe) -> Original:
    return Original(pixels, on_canvas(pixels, recipe) if _is_enlarged(recipe) else pixels)


def _canvas_recipe(recipe: Recipe) -> Recipe:
    return replace(recipe, canvas=None, brush=1.0 if _is_enlarged(recipe) else recipe.brush, strength=1.0)


def _stylized(layers: Sequence[Array], alpha: Array | None) -> Stylized:
    color, *marks = layers
    return Stylized(color if alpha is None else with_alpha(color, alpha), marks[0] if marks else None)


def _from_canvas(
    paint: Array, full_size: Sequence[Array], scores: Sequence[Array], original: Original, recipe: Recipe
) -> Stylized:
    alpha = original.pixels[..., 3] if original.pixels.shape[2] == 4 else None
    return _stylized(original.finished(paint, full_size, scores, recipe), alpha)


def lettering_scores(pixels: Array, zoom: float, wrap: Wrap, runner: Runner) -> list[Array]:
    return score_lettering(without_alpha(pixels), zoom, wrap, SeparateStages(wrap, runner))


def run_network(pixels: Array, style: Model, recipe: Recipe, runner: Runner, warn: Warn = lambda _: None) -> Painting:
    """Runs the style network on 8-bit RGB, or bled RGBA."""
    wrap = Wrap(*recipe.wrap)
    if _has_original(recipe):
        original = _original_of(pixels, recipe)
        return run_network(original.canvas, style, _canvas_recipe(recipe), runner, warn)._replace(original=original)
    rgb, alpha = _split(pixels)
    if recipe.coloring == "palette":
        painted = paint(rgb, alpha, style, wrap, recipe.brush, recipe.seed, runner, recipe.precision)
        return Painting(rgb, alpha, _without_blots(rgb, painted, alpha, style, recipe, warn), {})
    source = aligned(rgb, wrap)
    feed, painted, under = lay_coats(source, style, recipe, SeparateStages(wrap, runner))
    painted = _without_blots(feed, painted, alpha, style, recipe, warn)
    return Painting(rgb, alpha, resize_like(painted, source, wrap), under)


def apply_coloring(
    painting: Painting, style: Model, recipe: Recipe, runner: Runner, height: bool = False, scores: Sequence[Array] = ()
) -> Stylized:
    """Combines the network's output with the source's colours. Alpha passes through untouched.

    If the recipe `restores_lettering`, `scores` may give the texture's `lettering_scores`.
    """
    wrap, (rgb, alpha, painted, under, original) = Wrap(*recipe.wrap), painting
    if original:
        if restores_lettering(recipe) and not scores:
            scores = lettering_scores(original.pixels, recipe.brush, wrap, runner)
        small = apply_coloring(painting._replace(original=None), style, _canvas_recipe(recipe), runner, height)
        layers = [without_alpha(small.pixels), *([] if small.height is None else [small.height])]
        if _is_enlarged(recipe):
            plan = Enlargement.of(rgb.shape, original.pixels.shape, style.look)
            full_size = enlarged(find_edges(layers, SeparateStages(wrap, runner)), plan, wrap, runner)
        else:
            full_size = [layer.copy() for layer in layers]  # They are finished in place, and a painting is reused.
        return _from_canvas(layers[0], full_size, scores, original, recipe)

    def run(graph: Graph) -> list[Array]:
        stages = SeparateStages(wrap, runner)
        results = _run_coloring(graph, aligned(rgb, wrap), aligned(painted, wrap), under, recipe, stages)
        return [resize_like(result, rgb, wrap) for result in results]

    if recipe.coloring == "material":
        color, *marks = run(_material_graph(style, recipe, height))
    else:
        if recipe.detail or (recipe.keep_color and recipe.precision != "float"):
            (color,) = run(Graph(palette, (recipe.brush, recipe.keep_color > 0, recipe.detail > 0), ("color",)))
        else:
            color = mix(rgb, painted, recipe.strength, recipe.keep_color, recipe.brush, wrap)
        one_coat = replace(style.look, underpainting=0)
        marks = run(Graph(material, (one_coat, recipe.brush), ("height",))) if height else []
    return _stylized([color, *marks], alpha)


def _stylize_fused(
    pixels: Array, style: Model, recipe: Recipe, runner: Runner, warn: Warn, height: bool
) -> Stylized | None:
    """Does `run_network` and `apply_coloring` in one call to the GPU. Returns None if there are blots to fill."""
    original, wrap = _original_of(pixels, recipe), Wrap(*recipe.wrap)
    plain = _canvas_recipe(recipe) if _has_original(recipe) else recipe
    (rgb, alpha), stages = _split(original.canvas), FusedStages(style.name, wrap, runner)
    source = stages.upload(aligned(rgb, wrap))
    feed, painted, under = lay_coats(source, style, plain, stages)
    larger = stages.resize(painted, source.shape[1], source.shape[0])
    full_size = layers = _run_coloring(_material_graph(style, plain, height), source, larger, under, plain, stages)
    if _is_enlarged(recipe):
        plan = Enlargement.of(rgb.shape, pixels.shape, style.look)
        full_size = enlarged_in_graph(stages, find_edges(layers, stages), plan)
    scores = score_lettering(without_alpha(pixels), recipe.brush, wrap, stages) if restores_lettering(recipe) else []
    small = [stages.shrunk(image, BLOT_SHRINK) for image in (feed, painted)]
    (small_feed, small_painted), (paint,), results, found = stages.fetch(small, layers[:1], full_size, scores)
    blots = _find_blots(small_feed, small_painted, alpha, wrap, are_shrunk=True)
    if _needs_filling(blots, recipe):
        return None
    _warn_of(blots, style, recipe, warn)
    if _has_original(recipe):
        return _from_canvas(resize_like(paint, rgb, wrap), results, found, original, recipe)
    return _stylized([resize_like(result, rgb, wrap) for result in results], alpha)


def stylize(pixels: Array, style: Model, recipe: Recipe, runner: Runner, warn: Warn, height: bool) -> Stylized:
    """Paints 8-bit RGB, or RGBA that has been bled, with the network and the colouring.

    Here, as in the two halves of it, `recipe.brush` already includes the canvas's zoom: see `Subject.on_canvas`.
    """
    if recipe.coloring == "material" and is_rebuildable(style):
        rows, columns = (round(side / min(1, recipe.brush)) for side in pixels.shape[:2])
        if done := runner.whole(rows, columns, lambda: _stylize_fused(pixels, style, recipe, runner, warn, height)):
            return done
    return apply_coloring(run_network(pixels, style, recipe, runner, warn), style, recipe, runner, height)


def stylize_pixels(pixels: Array, style: Model, recipe: Recipe, runner: Runner, warn: Warn = lambda _: None) -> Array:
    """Paints a picture that has no other maps, on the canvas that the recipe gives it."""
    recipe = replace(recipe, brush=recipe.brush * zoom_of(pixels, recipe))
    return stylize(pixels, style, recipe, runner, warn, height=False).pixels
