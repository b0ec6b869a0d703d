"""Unreal runs this file when the editor starts."""

import tilewright_unreal.editor

tilewright_unreal.editor.start()
