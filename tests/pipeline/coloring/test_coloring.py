import shutil
import subprocess
from contextlib import closing
from dataclasses import replace

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from support import load, run, save, texture
from support.networks import foreign_model

from tilewright import pipeline, presets
from tilewright.exporters.style_file import Look, StyleMetadata
from tilewright.pipeline.coloring.coats import fed
from tilewright.pipeline.coloring.material_mode import material
from tilewright.pipeline.coloring.stages import SeparateStages
from tilewright.pipeline.demo import fittings
from tilewright.pipeline.imaging.metrics import seam_ratio, shrunk, structure
from tilewright.pipeline.imaging.pixels import BOTH
from tilewright.pipeline.inference.graph.execution import Graph
from tilewright.pipeline.inference.model import load_model
from tilewright.pipeline.inference.runner import Runner
from tilewright.pipeline.job import Recipe
from tilewright.pipeline.rendering.paint import apply_coloring, run_network, stylize_pixels
from tilewright.pipeline.settings import DEFAULTS

STYLES = presets.style_files()
STYLES |= {f"{name} 3": path for name, path in presets.style_files(3).items() if path != STYLES[name]}
RECIPE = Recipe("color", BOTH, strength=1.0, **DEFAULTS[2])
every_style = pytest.mark.parametrize("style", STYLES.values(), ids=STYLES)


@pytest.fixture(scope="module")
def runner():
    with closing(Runner("cpu")) as runner:
        yield runner


@pytest.fixture
def paint(runner):
    def paint(pixels, style=STYLES["starry-night"], on=runner, **keys):
        return stylize_pixels(pixels, load_model(style), replace(RECIPE, **keys), on)

    return paint


def lab(rgb):
    return cv2.cvtColor(rgb / np.float32(255), cv2.COLOR_RGB2Lab)


def flat(*color, size=128):
    return np.full((size, size, 3), color, np.uint8)


@pytest.mark.parametrize("flecks", [0, 1])
def test_without_flecks_a_lone_bold_mark_fades_and_a_joint_stays(runner, flecks):
    source, marks = flat(150, 150, 150), flat(150, 150, 150)
    marks[30:34, 60:64] = marks[94:98] = 20
    images = {"source": source, "half": shrunk(source, 2), "painted": marks, "painted_half": shrunk(marks, 2)}
    graph = Graph(material, (Look(underpainting=0, flecks=flecks), 1.0), ("color",))
    (color,) = SeparateStages(BOTH, runner).run_graph(graph, images, replace(RECIPE, detail=0).of_stages("coloring"))
    speck, joint = color[30:34, 60:64].mean(), color[94:98].mean()
    assert joint < 60
    assert (speck < 60) if flecks else (speck > 100)


@pytest.mark.parametrize("ground", [(170, 152, 120), (120, 130, 150)])
def test_cel_draws_no_ring_on_the_flat_ground_around_a_dot(runner, ground):
    source = cv2.circle(flat(*ground), (64, 64), 14, (40, 30, 30), -1)
    style = load_model(presets.style_files(3)["cel"])
    result = stylize_pixels(source, style, Recipe.of_version(3, BOTH), runner).mean(2)
    distances = np.hypot(*(np.indices((128, 128)) - 64)).round()
    outwards = np.array([result[distances == radius].mean() for radius in range(16, 60)])
    assert (np.maximum.accumulate(outwards) - outwards).max() < 3


@every_style
def test_materials_stay_themselves(paint, style):
    colors = ((35, 35, 35), (170, 25, 20), (240, 240, 240))
    coal, red, snow = (lab(paint(flat(*color), style)).mean((0, 1)) for color in colors)
    assert coal[0] < 35
    assert snow[0] > 85
    assert np.hypot(*snow[1:]) < 6
    assert 15 < np.degrees(np.arctan2(red[2], red[1])) < 55
    assert np.hypot(*red[1:]) > 25
    assert not paint(flat(0, 0, 0), style).any()


def test_black_around_a_glow_stays_black(paint):
    glow = cv2.circle(flat(0, 0, 0), (64, 64), 24, (80, 220, 255), -1)
    assert paint(glow)[:24].max() <= 1


def test_a_poster_changes_nothing_far_from_it(paint):
    wall = texture("brick", 512)
    with_poster = wall.copy()
    with_poster[32:160, 32:160] = (250, 240, 90)
    far = np.s_[320:384, 320:384]
    assert cv2.absdiff(paint(wall)[far], paint(with_poster)[far]).mean() < 0.5
    assert cv2.absdiff(*(paint(rgb, coloring="palette")[far] for rgb in (wall, with_poster))).mean() > 5


def test_keep_color_runs_from_the_palette_to_the_material_and_stays_bold_in_mipmaps(paint):
    source = flat(140, 110, 70, size=256)
    results = [lab(paint(source, keep_color=keep)) for keep in (0, 0.25, 0.5, 0.75, 1)]
    yellowness = [result[..., 2].mean() for result in results]
    assert yellowness == sorted(yellowness)
    assert yellowness[0] < -15
    assert abs(yellowness[-1] - lab(source)[0, 0, 2]) < 8
    for result in results:
        assert shrunk(result, 8)[..., 0].std() > 3
        assert result[..., 1:].std((0, 1)).max() > 8  # An emboss has one hue.


def test_an_edge_between_hues_of_equal_lightness_reaches_the_network(runner):
    stripes = flat(200, 60, 60)
    stripes[:, np.arange(128) % 32 < 16] = (40, 142, 60)
    assert np.ptp(cv2.cvtColor(stripes, cv2.COLOR_RGB2GRAY)) <= 1
    grey = fed(stripes, BOTH, runner).astype(int)
    assert grey[:, 20:28].mean() - grey[:, 4:12].mean() > 25


def read_out(pixels, folder):
    lines = []
    for _, size, middle in fittings.SIGN_LINES[2:]:
        assert size == 28
        Image.fromarray(pixels[middle - 24 : middle + 16, 100:412]).convert("L").save(folder / "line.png")
        command = ["tesseract", folder / "line.png", "-", "--psm", "7"]
        lines.append(subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout)
    return " ".join(lines)


@pytest.mark.skipif(not shutil.which("tesseract"), reason="needs tesseract")
@every_style
def test_small_lettering_is_readable(paint, style, tmp_path):
    defaults = DEFAULTS[2 if style in presets.style_files(2).values() else 3]
    read = read_out(paint(fittings.sign().color, style, canvas=defaults.get("canvas")), tmp_path)
    assert [word for text, _, _ in fittings.SIGN_LINES[2:] for word in text.split() if word not in read] == []


@pytest.mark.parametrize("coloring", ["material", "palette"])
def test_detail_holds_lettering_and_leaves_open_ground_painted(paint, coloring):
    sign = cv2.putText(flat(30, 110, 60, size=256), "EXIT 24", (60, 70), 0, 1, (255, 255, 255), 2)
    text, ground = np.s_[44:76, 60:180], np.s_[150:220]
    loose, held = (paint(sign, detail=detail, coloring=coloring) for detail in (0, 0.5))
    likeness = [
        np.corrcoef(lab(sign)[text][..., 0].ravel(), lab(rgb)[text][..., 0].ravel())[0, 1] for rgb in (loose, held)
    ]
    assert likeness[0] < 0.9 < 0.98 < likeness[1]
    assert cv2.absdiff(loose[ground], held[ground]).mean() < 1 < 3 < lab(held)[ground][..., 0].std()


def test_the_palette_graph_mixes_as_version_1_does(runner):
    style, recipe = load_model(STYLES["starry-night"]), replace(RECIPE, coloring="palette", detail=0, strength=0.8)
    painting = run_network(texture("brick", 128), style, recipe, runner)
    graph, host = (apply_coloring(painting, style, replace(recipe, precision=p), runner)[0] for p in ("auto", "float"))
    assert cv2.absdiff(graph, host).mean() < 1


@pytest.mark.parametrize("wrap", [(True, True), (True, False), (False, False)])
@pytest.mark.parametrize("keys", [{}, {"precision": "float"}, {"coloring": "palette"}, {"brush": 2}], ids=str)
def test_pieces_join_exactly(paint, wrap, keys):
    source = texture(size=200)[:, :163].copy()
    with closing(Runner("cpu", piece=64)) as in_pieces:
        assert np.array_equal(paint(source, wrap=wrap, **keys), paint(source, on=in_pieces, wrap=wrap, **keys))


@pytest.mark.parametrize(("size", "brush"), [(256, 1), (201, 1), (255, 1.7), (128, 0.5)])
def test_it_tiles_and_nothing_moves(paint, size, brush):
    source = texture(size=size)
    result = paint(source, brush=brush)
    assert seam_ratio(result) <= 1.3
    assert all(structure(source, result) > structure(source, np.roll(result, shift, (0, 1))) for shift in (-2, 2))


@settings(max_examples=15)
@given(st.integers(1, 70), st.integers(1, 70), st.sampled_from([0.5, 1, 8]), st.booleans())
def test_any_size_comes_out_at_that_size_with_its_alpha(runner, height, width, brush, wraps):
    source = texture("foliage", 128)[40 : 40 + height, 40 : 40 + width].copy()
    recipe = replace(RECIPE, brush=brush, wrap=(wraps, wraps))
    result = stylize_pixels(source, load_model(STYLES["storm"]), recipe, runner)
    assert np.array_equal(result[..., 3], source[..., 3])


def test_strength_fades_to_the_source(paint):
    source = texture("brick", 128)
    faint, half, full = (cv2.absdiff(paint(source, strength=value), source).mean() for value in (0.01, 0.5, 1))
    assert faint < 0.5
    assert half == pytest.approx(full / 2, rel=0.2)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("size", [None, 96])
def test_other_peoples_models_keep_the_material_too(paint, tmp_path, size):
    source = texture("brick", 128)
    result = paint(source, foreign_model(tmp_path / "theirs.onnx", size), keep_color=1)
    assert cv2.absdiff(result, source).mean() > 3
    assert abs(lab(result).mean((0, 1)) - lab(source).mean((0, 1))).max() < 10
    assert seam_ratio(result) <= 1.3


def test_a_look_travels_with_its_style(tmp_path):
    copy = shutil.copyfile(STYLES["mosaic"], tmp_path / "ours.onnx")
    assert load_model(copy).look == load_model(STYLES["mosaic"]).look != Look()
    about = StyleMetadata("compact", 79, 8, look=Look(pickup=6, relief=0))
    assert StyleMetadata.from_properties(about.to_properties()) == about
    assert StyleMetadata.from_properties(about.to_properties() | {"tilewright.look": '{"later": 1}'}).look == Look()
    for damaged in ('{"pickup": 1e9}', '{"marks": "a"}', '{"marks": NaN}', "[]", "{"):
        with pytest.raises(ValueError, match="Export it again"):
            StyleMetadata.from_properties(about.to_properties() | {"tilewright.look": damaged})


def test_version_2_and_the_defaults_flag_select_the_same(game, tmp_path):
    source = game.add("wall.png", texture("brick", 96))
    assert game.build().ok
    first = load(game.web / "wall.png")
    game.configure({"version": 2})
    assert game.build().ok
    run("stylize", source, "-o", tmp_path / "two.png", "--defaults", 2, "--device", "cpu")
    pipeline.stylize(source, tmp_path / "one.png", device="cpu")
    assert np.array_equal(load(tmp_path / "two.png"), load(game.web / "wall.png"))
    assert np.array_equal(load(tmp_path / "one.png"), first)
    assert not np.array_equal(first, load(game.web / "wall.png"))
    assert "not a preset version" in run("stylize", source, "-o", tmp_path, "--defaults", 4, expect=2).stderr


@pytest.mark.parametrize(
    ("keys", "shape"),
    [
        ({"min_size": 128}, (64, 128)),
        ({"min_size": 100}, (64, 128)),
        ({"min_size": 16}, (16, 32)),
        ({"min_size": 256, "max_size": 100}, (32, 64)),
    ],
)
def test_min_size_doubles_small_textures_with_their_data_maps(tmp_path, keys, shape):
    save(tmp_path / "art/grate.png", texture(size=32)[:16])
    save(tmp_path / "art/grate_roughness.png", texture(size=32)[:16, :, 0])
    assert pipeline.stylize(tmp_path / "art", tmp_path / "out", defaults=2, device="cpu", **keys).ok
    assert [load(path).shape[:2] for path in (tmp_path / "out").iterdir()] == [shape] * 2
