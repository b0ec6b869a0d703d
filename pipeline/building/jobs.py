"""Turning what is wanted of a material into jobs that fit in memory, and running them."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from tilewright.pipeline.building.discovering.products import sources_of
from tilewright.pipeline.building.discovering.textures import Texture
from tilewright.pipeline.building.planning.networks import Networks
from tilewright.pipeline.building.recording.kept_marks import KeptMarks
from tilewright.pipeline.building.renderers.local import LocalRenderer, Renderer
from tilewright.pipeline.building.workers import PixelBudget
from tilewright.pipeline.errors import TextureError
from tilewright.pipeline.files import explain, sha256
from tilewright.pipeline.job import Failure, Job, Map, Order, Product, Rendered, marks_of

# A job holds its files and its results, besides the maps that it is working on. So an 8K map gets a job to itself.
_PIXELS_PER_JOB = 6 * 4096**2
_WORTH_THREADS = 256**2  # pixels


class Files:
    """The sources of one material, as they are read."""

    def __init__(self, textures: Iterable[Texture], networks: Networks) -> None:
        self.textures = {source.relative: source for texture in textures for source in texture.maps}
        self.started_ns = time.time_ns()
        self._networks = networks
        self._seen: dict[str, Map] = {}

    def read(self, name: str, *, data: bool = True) -> Map:
        """Without `data`, a file that has been read before is not read again. Raises TextureError."""
        if (seen := self._seen.get(name)) and (seen.data or not data):
            return seen
        texture = self.textures[name]
        try:
            content = Path(texture.path).read_bytes()
            style, upscaler = self._networks.get(texture.style), self._networks.get(texture.upscaler)
        except OSError as error:
            raise TextureError(explain(error)) from error
        follows = texture.lead.relative if texture.lead else ""
        self._seen[name] = Map(content, sha256(content), texture.recipe, style, upscaler, follows)
        return self._seen[name]

    def let_go(self) -> None:
        self._seen = {name: replace(seen, data=b"") for name, seen in self._seen.items()}

    def job(self, orders: Sequence[Order], after: Job) -> tuple[Job, dict[Product, Failure]]:
        """For the orders whose files can be read, with what `after` has worked out. Also why the others cannot."""
        maps: dict[str, Map] = {}
        failures = {}
        for product in {order.product for order in orders}:
            decoded = {product.source, *(part.map for part in product.parts)} - {""}
            decoded |= {product.marks} - {"", *after.marks}
            decoded |= {lead.relative for name in decoded if (lead := self.textures[name].lead)} - after.plans.keys()
            for name in (source.relative for source in sources_of(product, list(self.textures.values()))):
                try:
                    maps[name] = self.read(name, data=name in decoded)
                except TextureError as error:
                    failures[product] = Failure(name, error)
        return replace(after, maps=maps, orders=tuple(o for o in orders if o.product not in failures)), failures


def job_for(textures: Iterable[Texture], orders: Sequence[Order], networks: Networks) -> Job:
    """One job, however large. Raises TextureError if a file cannot be read."""
    job, failures = Files(textures, networks).job(orders, Job({}, ()))
    for failure in failures.values():
        raise failure.error
    return job


def _rounds(orders: Sequence[Order], pixels: dict[str, int]) -> Iterator[list[Order]]:
    """Colour first, since the rest may need its marks."""
    by_map: dict[object, list[Order]] = {}
    for order in orders:
        product = order.product
        by_map.setdefault(product.source or (product.marks if product.kind == "marks" else product), []).append(order)
    current, load = list[Order](), 0
    for group in sorted(
        by_map.values(), key=lambda group: all(o.product.marks and o.product.kind != "marks" for o in group)
    ):
        weight = max(pixels[name] for name in group[0].product.maps)
        if current and load + weight > _PIXELS_PER_JOB:
            yield current
            current, load = [], 0
        current, load = current + group, load + weight
    yield current


class Jobs:
    def __init__(self, renderer: Renderer, kept: KeptMarks | None = None) -> None:
        self._renderer = renderer
        self._budget = PixelBudget(renderer.pixels_at_once)
        self._kept = kept

    def run(
        self, files: Files, orders: Iterable[Order], take: Callable[[Job, Rendered], None], *, afresh: bool = False
    ) -> None:
        """`take` gets each job with its result. `afresh` uses no marks of an earlier build."""
        from tilewright.pipeline.imaging.decoders import pixel_count

        orders, maps = list(dict.fromkeys(orders)), list(files.textures.values())
        pixels = {
            source.relative: 0
            for product in {order.product for order in orders}
            for source in sources_of(product, maps)
        }
        for name in pixels:
            try:
                pixels[name] = pixel_count(files.textures[name].path)
            except OSError:
                continue  # Reading it says why.
        largest = max(1, *pixels.values())
        threads = max(1, LocalRenderer.pixels_at_once // largest) if largest >= _WORTH_THREADS else 1
        with self._budget.room_for(largest * min(threads, len({order.product for order in orders}))):
            last, painted = Job({}, (), threads=threads), {order.product.source for order in orders}
            # Only a map that can change by itself, or come in a later job, needs marks to be handed on.
            handed_on = len(maps) > 1 and (self._kept or len(orders) * largest > _PIXELS_PER_JOB)
            for color in {order.product.marks for order in orders} - {""} if handed_on else ():
                if marks := None if afresh or color in painted else self._recall(files, color):
                    last = replace(last, marks={**last.marks, color: marks})
                else:
                    orders.insert(0, marks_of(color))
            for some in _rounds(orders, pixels):
                last = self._run(files, some, last, take)

    def _recall(self, files: Files, color: str) -> bytes | None:
        job, failures = files.job([marks_of(color)], Job({}, ()))
        if failures or not self._kept:
            return None
        return self._kept.get(files.textures[color].key, job.map_fingerprint(color))

    def _run(self, files: Files, orders: list[Order], last: Job, take: Callable[[Job, Rendered], None]) -> Job:
        job, unread = files.job(orders, last)
        files.let_go()
        rendered = self._renderer.render(job) if job.orders else Rendered({})
        take(job, replace(rendered, failures={**unread, **rendered.failures}))
        marks = {o.product.marks: made.png for o, made in rendered.pictures.items() if o.product.kind == "marks"}
        for color, png in marks.items() if self._kept else ():
            assert self._kept
            self._kept.put(files.textures[color].key, job.map_fingerprint(color), png)
        return replace(last, marks={**last.marks, **marks}, plans={**last.plans, **rendered.plans})
