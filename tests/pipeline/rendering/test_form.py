"""`form` and `simplify`: a material's data maps guide its paint, and lose their grain."""

import cv2
import numpy as np
import pytest
from support import TARGETS, load, save, texture
from support.walls import wall

from tilewright import pipeline
from tilewright.pipeline.errors import ConfigError
from tilewright.pipeline.imaging.metrics import seam_ratio

WALL = wall()
FACES, BEVELS = WALL.away > 12, (WALL.away > 1.5) & (WALL.away < 4.5)


def build(game, **keys):
    keys = {"style": "cel", "kind": "tile", "repair": "none", **keys}
    game.configure({"version": 3, "targets": {"web": TARGETS["web"]}}, **keys)
    return game.build()


def darkness(game):
    grey = load(game.web / "wall_diff.png").mean(2)
    return 1 - grey / np.median(grey)


@pytest.mark.parametrize(
    ("name", "pixels"),
    [
        ("wall_nor_gl.png", WALL.normal),
        ("wall_nor_dx.png", WALL.normal ^ np.uint8([0, 255, 0])),
        ("wall_normal.png", WALL.normal ^ np.uint8([0, 255, 0])),
        ("wall_height.png", WALL.height),
        ("wall_arm.png", np.dstack([WALL.height, WALL.color[..., :2]])),
    ],
    ids=["opengl", "directx", "unnamed directx", "height", "occlusion"],
)
def test_joints_that_only_a_data_map_has_are_drawn_and_its_pits_are_not(game, name, pixels):
    game.add("wall_diff.png", WALL.color)
    game.add(name, pixels)
    assert build(game).ok
    assert (darkness(game)[WALL.away < 1] > 0.25).mean() > 0.9
    assert (darkness(game)[WALL.pits] > 0.25).mean() < 0.02


def test_at_zero_neither_does_anything_and_a_data_map_repaints_nothing(game):
    game.add("wall_diff.png", WALL.color)
    game.add("wall_nor_gl.png", WALL.normal)
    build(game, form=0, simplify=0)
    assert darkness(game).max() < 0.25
    assert np.array_equal(load(game.web / "wall_nor_gl.png"), WALL.normal)
    game.add("wall_nor_gl.png", WALL.clean_normal)
    assert game.build().built == 1


def test_saving_a_guide_repaints_its_colour_and_a_broken_one_fails_alone(game):
    game.add("wall_diff.png", WALL.color)
    game.add("wall_nor_gl.png", WALL.normal)
    build(game)
    game.add("wall_nor_gl.png", np.roll(WALL.normal, 20, 0))
    assert game.build().built == 2
    assert (darkness(game)[np.roll(WALL.away, 20, 0) < 1] > 0.25).mean() > 0.9
    game.add("wall_nor_gl.png", b"not a picture")
    color, normal = sorted(game.build().textures, key=lambda result: result.source)
    assert normal.error
    assert not color.error
    assert "without the form of wall_nor_gl.png" in color.warnings[0]


def test_simplifying_or_resizing_a_guide_repaints_no_colour(game):
    game.add("wall_diff.png", WALL.color[:64, :64])
    game.add("wall_nor_gl.png", WALL.normal[:64, :64])
    build(game, simplify=1)
    before = game.record("web", "wall_diff")
    assert build(game, simplify=0.5, rules=[{"match": "*_nor_gl.png", "max_size": 32}]).built == 1
    assert game.record("web", "wall_diff") == before


def test_a_faint_coat_shows_the_source_and_not_its_shading(game):
    game.add("wall_diff.png", WALL.color)
    game.add("wall_nor_gl.png", WALL.normal)
    build(game, strength=0.02)
    assert abs(load(game.web / "wall_diff.png").astype(int) - WALL.color).max() < 8


@pytest.mark.parametrize("zoom", [1, 3])
def test_simplify_takes_the_grain_and_leaves_the_bevels(game, zoom):
    game.add("wall_nor_gl.png", cv2.resize(WALL.normal, None, fx=zoom, fy=zoom))
    build(game, simplify=1)
    result = load(game.web / "wall_nor_gl.png")
    assert abs(np.linalg.norm(result / 127.5 - 1, axis=2) - 1).max() < 0.02
    assert seam_ratio(result) < 1.3
    maps = WALL.normal, cv2.resize(result, WALL.away.shape), WALL.clean_normal
    before, after, clean = (pixels[..., :2] - 127.5 for pixels in maps)
    assert after[FACES].std() < 0.35 * before[FACES].std()
    assert (after * clean)[BEVELS].sum() > 0.8 * (before * clean)[BEVELS].sum()


def shrunk(pixels, side):
    return cv2.resize(pixels, (side, side), interpolation=cv2.INTER_AREA)


def test_max_size_changes_only_the_sharpness_of_a_simplified_map(game):
    game.add("wall_nor_gl.png", WALL.normal)
    build(game, simplify=1)
    whole = load(game.web / "wall_nor_gl.png")
    build(game, simplify=1, max_size=48)
    small = load(game.web / "wall_nor_gl.png")
    assert abs(small[..., :2].astype(int) - shrunk(whole, 48)[..., :2]).mean() < 0.7
    assert abs(np.linalg.norm(small / 127.5 - 1, axis=2) - 1).max() < 0.02


def test_a_small_map_keeps_its_small_stones(game):
    source = shrunk(np.tile(WALL.clean_normal, (2, 2, 1)), 96)
    game.add("wall_nor_gl.png", source)
    build(game, simplify=1)
    assert load(game.web / "wall_nor_gl.png")[..., :2].std() > 0.7 * source[..., :2].std()


def test_an_atlas_keeps_its_baked_shape_and_a_sprite_all_of_its_maps(game):
    # Crowded islands, each of which leans its own way.
    leans = (
        np.random.default_rng(0).integers(-50, 50, (96, 96, 1)).repeat(4, 0).repeat(4, 1) * (WALL.away > 20)[..., None]
    )
    source = (WALL.normal + leans * (1, 1, 0)).clip(0, 255).astype(np.uint8)
    game.add("a_diff.png", WALL.color[:32, :32])
    game.add("a_nor_gl.png", source)
    build(game, style="hand-painted", kind="atlas", form=0)
    change = abs(load(game.web / "a_nor_gl.png").astype(int) - source)[..., :2]
    assert 0 < change.max() < 20
    build(game, style="hand-painted", kind="sprite")
    assert np.array_equal(load(game.web / "a_nor_gl.png"), source)


def test_simplify_keeps_sixteen_bits_and_the_other_channels_of_a_packed_map(game):
    game.add("wall_height.png", WALL.height.astype(np.uint16) * 257)
    game.add("wall_arm.png", np.dstack([WALL.height] * 3))
    build(game, simplify=1)
    height, packed = load(game.web / "wall_height.png"), load(game.web / "wall_arm.png")
    assert height.dtype == np.uint16
    assert abs(height / 257 - packed[..., 1]).max() < 1
    assert np.array_equal(packed[..., ::2], np.dstack([WALL.height] * 2))
    assert abs(np.diff(packed[..., 1].astype(int)))[FACES[:, 1:]].mean() < 1


def test_one_file_is_painted_with_the_form_of_its_neighbours(tmp_path):
    source = save(tmp_path / "wall_diff.png", WALL.color)
    save(tmp_path / "wall_nor_gl.png", WALL.normal)
    assert pipeline.stylize(source, tmp_path / "out/a.png", defaults=3, style="cel", device="cpu").ok
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["a.png"]
    assert load(tmp_path / "out/a.png")[WALL.away < 1].mean() < 90


@pytest.mark.parametrize("size", [(1, 1), (2, 40), (13, 7)])
def test_tiny_maps_are_no_trouble(game, size):
    game.add("a_diff.png", texture()[: size[0], : size[1]])
    game.add("a_nor_gl.png", WALL.normal[: size[0], : size[1]])
    game.add("a_rough.png", WALL.height[: size[0], : size[1]])
    assert build(game, simplify=1, brush=3, relief=1).built == 3


@pytest.mark.parametrize("key", ["simplify", "canvas"])
def test_a_misspelt_auto_is_named(game, key):
    with pytest.raises(ConfigError, match=f"{key}: 'atuo' is not a choice here. Write a number, or auto"):
        build(game, **{key: "atuo"})


def test_auto_asks_the_style_of_the_colour_map(game):
    game.add("wall_diff.png", WALL.color)
    game.add("wall_nor_gl.png", WALL.normal)
    build(game, style="cel")
    assert load(game.web / "wall_nor_gl.png")[FACES, :2].std() < 0.35 * WALL.normal[FACES, :2].std()
    for style in ("storm", "none"):
        build(game, style=style)
        assert np.array_equal(load(game.web / "wall_nor_gl.png"), WALL.normal)


@pytest.mark.parametrize("style", ["hand-painted", "cel", "watercolor", "pencil"])
def test_strokes_follow_wood_either_way_and_plaster_gets_no_specks(game, style):
    noise = np.random.default_rng(0).standard_normal((192, 192), np.float32)
    fibres, grain = (cv2.GaussianBlur(noise, (0, 0), across, sigmaY=0.9) for across in (14, 0.9))
    for name, plane in (("across", fibres), ("down", fibres.T), ("plaster", grain)):
        game.add(f"{name}.png", (np.uint8([140, 110, 80]) * (1 + 0.07 * plane / plane.std())[..., None]).astype("u1"))
    build(game, style=style)
    across, down, plaster = (load(game.web / f"{name}.png").mean(2) for name in ("across", "down", "plaster"))
    for wood in (across, down.T):
        assert abs(np.diff(wood, axis=0)).mean() > 2 * abs(np.diff(wood, axis=1)).mean()
    assert (plaster < 0.6 * np.median(plaster)).mean() < 0.002


def test_a_grey_bump_map_that_is_named_as_normals_is_not_simplified_into_them(game):
    bumps = np.dstack([texture("brick", 256)[..., 1] // 2 + 120] * 3)
    game.add("wall_diff.png", texture("brick", 256))
    game.add("wall_normal.png", bumps)
    assert build(game).ok
    assert np.array_equal(load(game.web / "wall_normal.png"), bumps)
