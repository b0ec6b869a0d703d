"""The build's own steps, with what lies between them kept, so that a slider repeats only the steps after it."""

import functools
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

from tilewright.pipeline.building.planning.hashes import Networks
from tilewright.pipeline.building.scheduler import job_for
from tilewright.pipeline.coloring import enlarging
from tilewright.pipeline.files import signature
from tilewright.pipeline.imaging.image_file import Warn
from tilewright.pipeline.imaging.pixels import NEITHER, Array, Wrap
from tilewright.pipeline.imaging.resample import reduced, resize
from tilewright.pipeline.inference import devices
from tilewright.pipeline.inference.model import Model, parse_model
from tilewright.pipeline.inference.pieces import Piece
from tilewright.pipeline.job import Facts, Guide, Job, Map, Network, Order, Product
from tilewright.pipeline.rendering.paint import (
    Painting,
    Stylized,
    apply_coloring,
    lettering_scores,
    restores_lettering,
    run_network,
)
from tilewright.pipeline.rendering.reach import reach
from tilewright.pipeline.rendering.renderer import MaterialRenderer
from tilewright.pipeline.rendering.sizing import Prepared
from tilewright.pipeline.rendering.steps import MapError
from tilewright.pipeline.rendering.subject import Subject
from tilewright.pipeline.rendering.trial import trial
from tilewright.pipeline.report import Observer
from tilewright.pipeline.settings import Stage
from tilewright.pipeline.sources import products
from tilewright.pipeline.sources.material import gather
from tilewright.pipeline.sources.texture import Texture
from tilewright.pipeline.tuning.memo import Memo
from tilewright.pipeline.tuning.windowing import Window, WindowRunner

_SWATCH = 512
_PAINTING: tuple[Stage, ...] = ("network", "coloring")


class Shown(NamedTuple):
    """This is a finished map, as a build would deliver it."""

    pixels: Array
    facts: Facts
    draft: bool = False  # only a window of it was painted


class Surface(NamedTuple):
    """This holds the maps that the lit view needs."""

    color: Shown
    maps: dict[str, Array]  # whichever it has of `normal`, `packed` (ORM) and `emissive`
    green_down: bool  # in the normal map
    failures: list[str]  # of those that it should have


def _file_key(path: str) -> Hashable:
    return path and (path, signature(path))


def _read_key(texture: Texture) -> Hashable:
    """Return a key that is equal for as long as a map is the same up to its seam repair."""
    recipes = (replace(one.recipe.without(*_PAINTING), smoothing=None) for one in texture.inputs)
    return tuple((one.path, one.signature) for one in texture.inputs), tuple(recipes)


def source_key(texture: Texture) -> Hashable:
    """Return a key that is equal for as long as a map is the same up to its network."""
    return _read_key(texture), texture.recipe.smoothing, texture.recipe.canvas, _file_key(texture.upscaler)


def _subject_key(texture: Texture) -> Hashable:
    recipe = texture.recipe
    return source_key(texture), tuple(texture.guides.values()), recipe.form, recipe.canvas, recipe.kind


def _middle(pixels: Array, side: int) -> Array:
    top, left = (max(0, (extent - side) // 2) for extent in pixels.shape[:2])
    return pixels[top : top + side, left : left + side].copy()


class _PreviewRenderer(MaterialRenderer):
    """This is a build's renderer that takes its maps and paintings from the previewer."""

    def __init__(self, previewer: "Previewer", texture: Texture, wanted: list[Product], area: Piece | None) -> None:
        self._previewer, self._area = previewer, area
        self._textures = {one.relative: one for other in texture.maps for one in (other, *other.guides)}
        maps = {
            name: Map(
                b"",
                "",
                one.recipe,
                previewer.network(one.style),
                faces=tuple(f.relative for f in one.faces),
                guides=tuple(one.guides.values()),
            )
            for name, one in self._textures.items()
        }
        super().__init__(Job(maps, tuple(map(Order, wanted))), previewer.runner)

    def prepare(self, name: str) -> Prepared:
        return self._previewer.prepared(self._textures[name])

    def joints(self, guide: Guide) -> Array:
        return self._previewer.joints(self._textures[guide.map], guide)

    def subject(self, name: str, color: Prepared) -> Subject:
        make = functools.partial(super().subject, name, color)
        return self._previewer.subjects.get(_subject_key(self._textures[name]), make)

    def stylize(self, name: str, subject: Subject, style: Model, warn: Warn, height: bool) -> Stylized:
        return self._previewer.stylized(self._textures[name], subject, style, warn, height, self._area)


class Previewer:
    """The previewer renders maps for the page, and remembers their sources and paintings."""

    def __init__(self, device: str, observer: Observer) -> None:
        self.runner = WindowRunner(
            device, lambda d: observer.device_chosen(d.name, d.reason), warn=observer.warning, trial=trial
        )
        if device in devices.GPUS:
            self.runner.device()
        self._sources = Memo(768 << 20, fewest=2)
        self._joints = Memo(32 << 20)
        self._scores = Memo(16 << 20)
        self.subjects = Memo(256 << 20)
        self._paintings = Memo(256 << 20, fewest=2)
        self._results = Memo(64 << 20)
        self._swatches = Memo(128 << 20)
        self._networks = Memo(64 << 20)

    def close(self) -> None:
        self.runner.close()

    def network(self, path: str) -> Network | None:
        return self._networks.get(_file_key(path), lambda: Networks().get(path))

    def _style(self, texture: Texture) -> Model | None:
        network = self.network(texture.style)
        return parse_model(network.name, network.data) if network else None

    def _renderer(self, texture: Texture) -> MaterialRenderer:
        return MaterialRenderer(job_for([texture], [Order(Product("map", texture.relative))], Networks()), self.runner)

    def _prepare(self, texture: Texture) -> Prepared:
        return self._renderer(texture).prepare(texture.relative)

    def joints(self, texture: Texture, guide: Guide) -> Array:
        return self._joints.get((_read_key(texture), guide), lambda: self._renderer(texture).joints(guide))

    def prepared(self, texture: Texture) -> Prepared:
        """Read, repaired and resized."""
        return self._sources.get(source_key(texture), lambda: self._prepare(texture))

    def source(self, texture: Texture) -> Array:
        """Return a map as the artist saved it, at the size that is delivered."""
        prepared = self.prepared(texture)
        if not (prepared.repairs or texture.upscaler):
            return prepared.pixels
        untouched = replace(texture, recipe=replace(texture.recipe, repair="none"), upscaler="", lead=None)
        gather([[untouched]])
        return resize(self.prepared(untouched).pixels, prepared.pixels.shape[1], prepared.pixels.shape[0], NEITHER)

    def _painting_key(self, texture: Texture) -> Hashable:
        recipe = texture.recipe.without("coloring")
        return _subject_key(texture), _file_key(texture.style), recipe, self.runner.device().name

    def _lettering_scores(self, texture: Texture, pixels: Array) -> list[Array]:
        """Score every size at once, since no slider but `form` changes the result."""
        key, wrap = (_subject_key(texture), self.runner.device().name), Wrap(*texture.recipe.wrap)
        return self._scores.get(key, lambda: lettering_scores(pixels, max(pixels.shape), wrap, self.runner))

    def stylized(
        self, texture: Texture, subject: Subject, style: Model, warn: Warn, height: bool, area: Piece | None
    ) -> Stylized:
        recipe, key = subject.on_canvas(texture.recipe), self._painting_key(texture)
        size = self.prepared(texture).pixels.shape[:2]
        # A whole canvas is painted about as soon as a window of it would be.
        painted_area = None if recipe.canvas or (key, None) in self._paintings else area

        def paint() -> tuple[Painting, list[str]]:
            warnings: list[str] = []
            with self.runner.within(painted_area and Window(painted_area, size, *reach(style, recipe))):
                painting = run_network(subject.shaded, style, recipe, self.runner, warnings.append)
            return painting, [] if painted_area else warnings

        def color() -> Stylized:
            scores = self._lettering_scores(texture, subject.shaded) if restores_lettering(recipe) else ()
            with self.runner.within(area and Window(area, size, enlarging.REACH if recipe.canvas else 0)):
                return apply_coloring(painting, style, recipe, self.runner, height, scores)

        painting, warnings = self._paintings.get((key, painted_area), paint)
        for warning in warnings:
            warn(warning)
        return color() if area else self._results.get((key, texture.recipe, height), color)

    def _is_worth_a_window(self, texture: Texture) -> bool:
        """Return whether to paint only what is in view, which pays only for a compact network on the CPU."""
        style = self._style(texture)
        if not style or style.metadata.arch != "compact" or texture.recipe.fill_blots:
            return False
        is_done = (self._painting_key(texture), texture.recipe, False) in self._results
        return self.runner.device().name == "cpu" and not is_done

    def finished(self, texture: Texture, area: Piece | None) -> Shown:
        """Return what a build delivers. With an `area` it may be a draft, which holds nothing of use outside it."""
        area = area if area and self._is_worth_a_window(texture) else None
        product = products.own(texture, texture.maps if any(target.materials for target in texture.targets) else ())
        return Shown(*_PreviewRenderer(self, texture, [product], area).picture(product), draft=bool(area))

    def surface(self, texture: Texture) -> Surface:
        """Return what an engine would light, whether or not a target asks for packed maps."""
        by_role = {other.name.role: other for other in reversed(texture.maps)}
        normal, emissive = by_role.get("normal"), by_role.get("emissive")
        wanted = {
            "normal": products.own(normal) if normal else products.generated_normal(texture),
            "packed": products.packed(texture.material, texture.maps, "ORM"),
            "emissive": products.own(emissive) if emissive else None,
        }
        color = products.own(texture, texture.maps)
        renderer = _PreviewRenderer(self, texture, [color, *filter(None, wanted.values())], None)
        shown, maps, failures = Shown(*renderer.picture(color)), dict[str, Array](), list[str]()
        for name, product in wanted.items():
            try:
                maps |= {name: renderer.picture(product)[0]} if product else {}
            except MapError as error:
                failures.append(str(error))
        return Surface(shown, maps, normal is not None and normal.name.convention == "directx", failures)

    def swatch(self, texture: Texture) -> Prepared:
        """Return the middle of a large texture on its canvas, since shrinking the whole would hide the brushwork."""

        def make() -> Prepared:
            # A dozen large sources would push the selected one out of memory.
            prepared = self.prepared(texture) if source_key(texture) in self._sources else self._prepare(texture)
            if texture.recipe.canvas:
                subject = self._renderer(texture).subject(texture.relative, prepared)
                height, width = (max(1, round(side / subject.zoom)) for side in subject.shaded.shape[:2])
                prepared = Prepared(reduced(subject.shaded, width, height, Wrap(*texture.recipe.wrap)))
            # One pixel more than is ever shown tells a part from a whole tile.
            return prepared._replace(pixels=_middle(prepared.pixels, _SWATCH + 1))

        return self._swatches.get(_subject_key(texture), make)

    def painted_swatch(self, texture: Texture, swatch: Prepared, side: int) -> Array:
        """Paint a swatch of no more than twice `side`, so that strokes still show."""
        part, style = swatch._replace(pixels=_middle(swatch.pixels, min(_SWATCH, 2 * side))), self._style(texture)
        if not style:
            return part.pixels
        recipe = texture.recipe if part.pixels.shape == swatch.pixels.shape else replace(texture.recipe, wrap=NEITHER)
        key = self._painting_key(texture), part.pixels.shape
        painting = self._swatches.get(key, lambda: run_network(part.paintable, style, recipe, self.runner))
        return apply_coloring(painting, style, recipe, self.runner).pixels
