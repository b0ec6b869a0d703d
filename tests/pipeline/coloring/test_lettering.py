"""The shipped network finds lettering of several lengths and sizes, and takes no material for it."""

from contextlib import closing

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from support import texture
from support.gpus import AsIfOnGpu

from tilewright.pipeline.coloring.lettering import CELL, lettering_mask, lettering_strips, score_lettering
from tilewright.pipeline.coloring.stages import FusedStages, SeparateStages
from tilewright.pipeline.imaging.alpha import bled, without_alpha
from tilewright.pipeline.imaging.pixels import BOTH
from tilewright.pipeline.inference.runner import Runner

CREAM = (240, 235, 220)


@pytest.fixture(scope="module")
def runner():
    with closing(Runner("cpu")) as runner:
        yield runner


def found(rgb, runner, zoom=4):
    return lettering_mask(score_lettering(rgb, zoom, BOTH, SeparateStages(BOTH, runner)), zoom, BOTH)[..., 0]


def written(ground, words, size, color):
    picture, ink = Image.fromarray(ground), Image.new("L", ground.shape[1::-1])
    ImageDraw.Draw(ink).text((ink.width / 2, ink.height / 2), words, 255, ImageFont.load_default(size), "mm")
    picture.paste(color, mask=ink)
    return np.array(picture), np.asarray(ink) > 127


@pytest.mark.parametrize(
    ("words", "size", "color"),
    [("EXIT", 13, CREAM), ("B4", 24, CREAM), ("Gate 7", 44, CREAM), ("Gate", 90, (20, 20, 20))],
)
def test_a_short_word_on_a_wall_is_found_and_little_else(runner, words, size, color):
    picture, ink = written(texture("brick", 512), words, size, color)
    mask = found(picture, runner).repeat(CELL, 0).repeat(CELL, 1)
    assert mask[ink].min() == 255
    assert (mask > 0).mean() < 0.2


def test_a_word_across_a_tile_s_border_is_found_as_it_is_in_the_middle(runner):
    picture, _ = written(texture("brick", 512), "Gate", 90, (20, 20, 20))
    across = found(np.roll(picture, (256, 256), (0, 1)), runner)
    assert np.array_equal(across, np.roll(found(picture, runner), (256 // CELL,) * 2, (0, 1)))


def test_a_mask_that_ends_at_a_tile_s_border_fades_out_beyond_it():
    mask = np.zeros((256, 256, 1), np.uint8)
    mask[-1, 40:60] = 85
    strips = [strip for _, strip in lettering_strips(mask, np.empty((2048, 2048, 3), np.uint8), BOTH)]
    assert len(strips) == 2
    assert strips[0][0].max() == pytest.approx(strips[-1][-1].max(), abs=0.05)


def test_ink_is_found_by_its_hue_alone(runner):
    picture, ink = written(np.full((128, 256, 3), 100, np.uint8), "Danger", 24, (215, 52, 50))
    assert found(picture, runner).repeat(CELL, 0).repeat(CELL, 1)[ink].min() == 255


def test_a_line_holds_where_its_ground_turns_rough(runner):
    picture = Image.new("RGB", (768, 128), (200, 200, 200))
    ImageDraw.Draw(picture).text((20, 50), "Danger, keep out of gate 47. " * 4, (0, 0, 0), ImageFont.load_default(14))
    grain = np.random.default_rng(0).normal(0, 17.0, (128, 768, 1)) * (np.arange(768) > 150)[:, None]
    rough = (np.array(picture) * 0.7 + grain).clip(0, 255).astype(np.uint8)
    assert found(rough, runner, 2)[56 // CELL, 40 // CELL : 680 // CELL].all()


@pytest.mark.parametrize("name", ["brick", "cobbles", "planks", "foliage"])
def test_a_plain_material_has_none(runner, name):
    assert not found(without_alpha(bled(texture(name, 256), BOTH)), runner).any()


def test_the_scores_are_the_same_in_pieces_and_in_one_graph(runner):
    picture, _ = written(texture("brick", 256)[:203, :250], "Keep out", 20, CREAM)
    whole = score_lettering(picture, 4, BOTH, SeparateStages(BOTH, runner))
    assert len(whole) == 3
    with closing(Runner("cpu", piece=64)) as small, closing(AsIfOnGpu()) as gpu:
        graph = FusedStages("lettering", BOTH, gpu)
        (fused,) = graph.fetch(score_lettering(picture, 4, BOTH, graph))
        for scores in (score_lettering(picture, 4, BOTH, SeparateStages(BOTH, small)), fused):
            assert max(abs(a.astype(int) - b).max() for a, b in zip(whole, scores, strict=True)) <= 1
