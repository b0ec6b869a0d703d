"""The upscaler and its training."""
