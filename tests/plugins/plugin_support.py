"""A game that has both editors' projects, under a name that needs quoting everywhere."""

import json
import sys
import time

from support import ROOT, Game

from tilewright.pipeline.plugins import installing

UNITY_PACKAGE = ROOT / "engine_plugins/unity/com.tilewright.editor"
UNREAL_PLUGIN = ROOT / "engine_plugins/unreal/Tilewright"
AWKWARD = "Zoë's 沼 & $HOME %PATH% `id`" + ("" if sys.platform == "win32" else ' "game" \\n')


class Studio(Game):
    def __init__(self, folder):
        super().__init__(folder / AWKWARD)
        self.projects = {"unity": self.root / "Game", "unreal": self.root / "Shooter"}
        for made in ("Game/Assets", "Game/ProjectSettings", "Shooter/Content"):
            (self.root / made).mkdir(parents=True)
        (self.root / "Shooter/Shooter.uproject").write_text('{"FileVersion": 3}')

    def configure(self, top=None, **zone):
        super().configure(top, **{"style": "none", **zone})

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
