"""Preset files: reading, validating and resolving them."""
