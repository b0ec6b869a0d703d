# Bevelled tesserae, laid in courses: indigo shadows, sea-green half-tones and ochre lights.
version: 1
seed: 4
colors: [12122b, 262a55, 2f4f78, 3f7f86, 86a58c, d2ad72, ecd29c, fdf4dc]
background: [08080f, 191c2b, 3a3f44, 6b5c4c, 94826a]
layers:
  - {figure: rectangle, place: rows, spacing: 16, size: [17, 19], aspect: [0.82, 0.95], angle: [-4, 4], round: 2.5,
     gap: 1.7, shade: [0.07, 0.95], vary: 0.1, tint: 0.022, fade: 0.05, grain: 0.012, bevel: 2.4, relief: 0.14, rough: 0.3}
