"""Telling whether a texture tiles, and making it: `heal` in place, or `recut`."""
