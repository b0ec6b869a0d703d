"""A game that has both editors' projects, under a name that needs quoting everywhere."""

import json
import re
import sys
import time

import numpy as np
from support import ROOT, TARGETS, Game, load, texture

from tilewright.pipeline.plugins import installing

UNITY_PACKAGE = ROOT / "engine_plugins/unity/com.tilewright.editor"
UNREAL_PLUGIN = ROOT / "engine_plugins/unreal/Tilewright"
ALL_MAPS = ("color", "normal", "orm", "emissive", "height")
AWKWARD = "Zoë's 沼 & $HOME %PATH% `id`" + ("" if sys.platform == "win32" else ' "game" \\n')


def normal_map(seed=0):
    slopes = np.gradient(texture(seed=seed)[..., 0] / 255)
    normals = np.dstack([-slopes[1], slopes[0], np.ones((64, 64))])
    return np.round(normals / np.linalg.norm(normals, axis=2, keepdims=True) * 127.5 + 127.5).astype(np.uint8)


class Studio(Game):
    def __init__(self, folder):
        super().__init__(folder / AWKWARD)
        self.projects = {"unity": self.root / "Game", "unreal": self.root / "Shooter"}
        for made in ("Game/Assets", "Game/ProjectSettings", "Shooter/Content"):
            (self.root / made).mkdir(parents=True)
        (self.root / "Shooter/Shooter.uproject").write_text('{"FileVersion": 3}')

    def configure(self, top=None, **zone):
        super().configure(top, **{"style": "none", **zone})

    def add_material(self, name, *maps):
        """`maps` are the words that end its files' names."""
        for seed, word in enumerate(maps):
            pixels = normal_map(seed) if word == "normal" else texture(seed=seed)
            self.add(f"{name}_{word}.png", pixels[..., 0] if word in ("height", "roughness") else pixels)

    def add_see_through(self):
        self.add("fern.png", texture("foliage"))
        self.add("glass.png", np.dstack([texture(), np.full((64, 64), 100, np.uint8)]))

    def record_files(self, engine):
        """By the path of each one's PNG."""
        target = self.root / TARGETS[engine]["path"]
        found = (target / ".tilewright").glob("*/**/*.json")
        return {target / path.relative_to(target / ".tilewright").with_suffix(".png"): path for path in found}

    def slots(self, engine, material):
        """A material's records, by slot."""
        records = (json.loads(path.read_text()) for path in self.record_files(engine).values())
        return {record["slot"]: record for record in records if record.get("material") == material}

    def build_materials(self):
        """Build, and add the fields that `materials: true` stands for to the records."""
        assert self.build().ok
        for engine in ("unity", "unreal"):
            for png, path in self.record_files(engine).items():
                record = json.loads(path.read_text())
                if record["role"] not in ("color", "normal", "packed", "emissive", "height") or "slot" in record:
                    continue
                name = re.sub(
                    r"^T_|_(D|N|E|H|[AO]RM|color|diff|normal|nor_gl|[ao]rm|emissive|height)(_1k)?$", "", png.stem
                )
                folder = png.parent.relative_to(self.root / TARGETS[engine]["path"]).as_posix()
                fields = {"material": f"{folder}/{name}", "slot": record["role"]}
                if record["role"] == "color" and (pixels := load(png)).shape[2:] == (4,):
                    fields["blend"] = "cutout" if pixels[..., 3].min() == 0 else "translucent"
                edit_json(path, **fields)

    def install(self, engine, config=None, force=False):
        return "\n".join(installing.install(engine, self.projects[engine], config, force=force))


def edit_json(path, **values):
    path.write_text(json.dumps({**json.loads(path.read_text()), **values}))


def until(condition, step):
    """The deadline only keeps a broken test from hanging."""
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        step()
        time.sleep(0.05)
