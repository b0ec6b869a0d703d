"""The compact style network, which is the default, and its training."""
