"""Styles, devices, and running a network over a texture."""
