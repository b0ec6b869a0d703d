"""The build's own steps, with what lies between them kept, so that a slider repeats only the steps after it."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from tilewright.pipeline.building.discovering.textures import Texture
from tilewright.pipeline.building.planning.networks import Networks
from tilewright.pipeline.files import signature
from tilewright.pipeline.imaging.alpha import bled, with_alpha, without_alpha
from tilewright.pipeline.imaging.normals import flip_green
from tilewright.pipeline.imaging.pixels import NEITHER, Array, Wrap
from tilewright.pipeline.imaging.reading import open_image
from tilewright.pipeline.imaging.resample import resize
from tilewright.pipeline.inference import devices
from tilewright.pipeline.inference.pieces import Piece
from tilewright.pipeline.inference.style import Style, load_style
from tilewright.pipeline.job import Recipe
from tilewright.pipeline.rendering.stylizing import Painting, apply_coloring, run_network
from tilewright.pipeline.rendering.texture import render
from tilewright.pipeline.report import Observer
from tilewright.pipeline.tuning.catalog import Subject
from tilewright.pipeline.tuning.memo import Memo
from tilewright.pipeline.tuning.windowing import Window, WindowRunner

Check = Callable[[], None]

_SWATCH = 512
# How far outside a window each step must be right for the next one, in the pixels that the network sees. The feed is
# shrunk by four for the underpainting, which multiplies both the network's reach and the colouring's.
_FEED_MARGIN, _NETWORK_MARGIN = 480, 80


class Shown(NamedTuple):
    pixels: Array
    alpha_is_data: bool = False
    repaired: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    draft: bool = False  # only a window of it was painted


def _unmixed(recipe: Recipe) -> Recipe:
    return replace(recipe, strength=0, keep_color=0, detail=0)


def _unpainted(recipe: Recipe) -> Recipe:
    return replace(_unmixed(recipe), brush=1, seed=0, fill_blots=False, coloring="palette", precision="float")


def source_key(texture: Texture) -> Hashable:
    """Equal for as long as a map is the same up to its network."""
    lead = texture.lead and (texture.lead.path, texture.lead.signature)
    upscaler = texture.upscaler and (texture.upscaler, signature(texture.upscaler))
    return texture.path, texture.signature, _unpainted(texture.recipe), lead, upscaler


def _style_key(texture: Texture) -> Hashable:
    return texture.style, texture.style and signature(texture.style)


def _middle(pixels: Array, side: int) -> Array:
    top, left = (max(0, (extent - side) // 2) for extent in pixels.shape[:2])
    return pixels[top : top + side, left : left + side].copy()


class Previewer:
    def __init__(self, device: str, observer: Observer) -> None:
        self._runner = WindowRunner(device, lambda d: observer.device_chosen(d.name, d.reason), warn=observer.warning)
        if device in devices.GPUS:
            self._runner.device()
        self._sources = Memo(512 << 20, fewest=2)
        self._paintings = Memo(256 << 20, fewest=2)
        self._results = Memo(64 << 20)
        self._swatches = Memo(128 << 20)
        self._styles = Memo(64 << 20)

    def close(self) -> None:
        self._runner.close()

    def _style(self, texture: Texture) -> Style:
        return self._styles.get(_style_key(texture), lambda: load_style(Path(texture.style)))

    def _prepare(self, texture: Texture) -> Shown:
        rendered = render(replace(texture, style="").job(Networks()), self._runner)
        facts = rendered.facts
        pixels = open_image(rendered.pngs[False], texture.recipe.role, lambda _: None).pixels
        return Shown(pixels, facts.alpha_is_data, facts.repaired, facts.warnings)

    def prepared(self, texture: Texture, check: Check) -> Shown:
        """Read, repaired and resized."""
        with self._runner.errand(check):
            return self._sources.get(source_key(texture), lambda: self._prepare(texture))

    def source(self, texture: Texture, check: Check) -> Array:
        """As the artist saved it, at the size that is delivered."""
        prepared = self.prepared(texture, check)
        if not (prepared.repaired or texture.upscaler):
            return prepared.pixels
        untouched = replace(texture, recipe=replace(texture.recipe, repair="none"), upscaler="", lead=None)
        return resize(self.prepared(untouched, check).pixels, *prepared.pixels.shape[1::-1], NEITHER)

    def _paint(self, shown: Shown, style: Style, recipe: Recipe) -> tuple[Painting, tuple[str, ...]]:
        warnings: list[str] = []
        pixels = without_alpha(shown.pixels) if shown.alpha_is_data else shown.pixels
        return run_network(pixels, style, recipe, self._runner, warnings.append), tuple(warnings)

    def _can_window(self, style: Style, recipe: Recipe) -> bool:
        """Filling blots, and the other kinds of network, look at the whole painting. A GPU is quicker without."""
        return style.metadata.arch == "compact" and not recipe.fill_blots and self._runner.device().name == "cpu"

    def finished(self, subject: Subject, area: Piece | None, check: Check) -> Shown:
        """What a build delivers. With an `area` it may be a draft, which holds nothing of use outside it."""
        texture, recipe = subject.texture, subject.texture.recipe
        prepared = self.prepared(texture, check)
        if not texture.style:
            return prepared
        style, size = self._style(texture), (prepared.pixels.shape[0], prepared.pixels.shape[1])
        painting_key = source_key(texture), _style_key(texture), _unmixed(recipe)

        def make(area: Piece | None) -> Shown:
            painted_area = None if (painting_key, None) in self._paintings else area
            with self._runner.errand(check, painted_area and Window(painted_area, size, _FEED_MARGIN, _NETWORK_MARGIN)):
                painting, warnings = self._paintings.get(
                    (painting_key, painted_area), lambda: self._paint(prepared, style, recipe)
                )
            with self._runner.errand(check, area and Window(area, size)):
                pixels = apply_coloring(painting, style, recipe, self._runner).pixels
            if prepared.alpha_is_data:
                pixels = with_alpha(pixels, prepared.pixels[..., 3])
            elif not area:
                pixels = bled(pixels, Wrap(*recipe.wrap))
            warnings = prepared.warnings + (() if painted_area else warnings)
            return prepared._replace(pixels=pixels, warnings=warnings, draft=bool(area))

        if area and (painting_key, recipe) not in self._results and self._can_window(style, recipe):
            return make(area)
        return self._results.get((painting_key, recipe), lambda: make(None))

    def material(self, subject: Subject, check: Check) -> tuple[Shown, dict[str, Array]]:
        maps = {}
        for texture in subject.maps[1:]:
            if texture.name.role == "normal":
                maps["normal"] = self.prepared(texture, check).pixels.copy()
                if texture.name.convention == "directx":
                    flip_green(maps["normal"])
        return self.finished(subject, None, check), maps

    def swatch(self, texture: Texture) -> Shown:
        """The middle of a large texture at full size, since shrinking the whole would hide the brushwork."""

        def make() -> Shown:
            key = source_key(texture)
            shown = self._sources.get(key, lambda: self._prepare(texture)) if key in self._sources else None
            shown = shown or self._prepare(texture)
            return shown._replace(pixels=_middle(shown.pixels, _SWATCH), draft=max(shown.pixels.shape) > _SWATCH)

        return self._swatches.get(source_key(texture), make)

    def painted_swatch(self, texture: Texture, swatch: Shown, side: int, check: Check) -> Array:
        """Of no more than twice `side`, so that strokes still show."""
        part = swatch._replace(pixels=_middle(swatch.pixels, 2 * side))
        if not texture.style:
            return part.pixels
        is_cut = swatch.draft or part.pixels.shape != swatch.pixels.shape
        style, recipe = self._style(texture), replace(texture.recipe, wrap=NEITHER) if is_cut else texture.recipe
        key = source_key(texture), _style_key(texture), _unmixed(recipe), side
        with self._runner.errand(check):
            painting, _ = self._swatches.get(key, lambda: self._paint(part, style, recipe))
            return apply_coloring(painting, style, recipe, self._runner).pixels
