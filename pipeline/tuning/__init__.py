"""`tilewright tune`: a local page for finding a zone's look, and saving it."""
