"""Running code at the end of a frame, where nothing else is under way.

Slate also ticks inside progress bars and dialogs, in the middle of someone's save or map load, and the first such tick
of a frame looks like any other. The engine's queue of deferred commands is run only by its main loop.
"""

from __future__ import annotations

from typing import Callable

import unreal

from tilewright_unreal.assets import console

_PATIENCE_FRAMES = 10

_waiting: Callable[[], None] | None = None
_asked_in = 0
_has_worked = False


def at_end_of_frame(action: Callable[[], None]) -> None:
    """Call it on each frame for as long as there is work. `action` runs at most once for each call."""
    global _waiting, _asked_in
    frame = unreal.SystemLibrary.get_frame_count()
    if _waiting is None:
        _waiting, _asked_in = action, frame
        console(f"DEFER py import {__name__}; {__name__}.run()")
    elif not _has_worked and frame - _asked_in > _PATIENCE_FRAMES:
        action()  # This engine does not defer, and a tick is better than never.


def run() -> None:
    global _waiting, _has_worked
    action, _has_worked = _waiting, True
    try:
        if action:
            action()
    finally:
        _waiting = None
