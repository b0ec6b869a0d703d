"""Tilewright's Unreal plugin. It runs in the editor's own Python: 3.9 or newer, standard library only."""
