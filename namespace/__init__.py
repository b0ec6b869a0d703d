"""Tilewright. The Python API is in `tilewright.pipeline`."""
