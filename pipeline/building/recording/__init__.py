"""Record: what was delivered, and from what."""
