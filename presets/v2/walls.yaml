# Walls and roofs, seen close up: full-strength strokes over courses that stay readable.
version: 2
seamless: true
keep_color: 0.5
relief: 1
