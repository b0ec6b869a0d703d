"""The Unity package and the Unreal plugin, as data."""
