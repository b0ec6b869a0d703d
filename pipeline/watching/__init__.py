"""The daemon. It only decides when to call the build path."""
