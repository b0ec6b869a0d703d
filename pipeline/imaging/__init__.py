"""Image files, and pure functions on pixels."""
