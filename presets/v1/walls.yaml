# Walls and roofs, seen close up: full-strength strokes over courses that stay readable.
version: 1
seamless: true
keep_color: 0.5
