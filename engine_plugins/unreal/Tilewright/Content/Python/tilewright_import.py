"""Imports every delivery. Run it with `UnrealEditor-Cmd Game.uproject -run=pythonscript -script=<this file>`."""

import tilewright_unreal.commandlet

tilewright_unreal.commandlet.main()
