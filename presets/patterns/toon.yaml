# Cel-shaded autumn leaves with dark outlines, from plum shadows to cream lights.
version: 1
seed: 6
colors: &autumn [1c0f26, 3d1a3d, 722a45, b04640, e07a3c, f5b04e, fcdd86, fff7d2]
background: [120a1a, 3d1a3d, 722a45, e07a3c]
layers:
  - {figure: leaf, spacing: 17.5, size: [34, 46], aspect: [0.6, 0.74], flow: true, angle: [65, 115], bend: [-0.3, 0.3],
     shade: [0.15, 0.95], vary: 0.07, steps: 12, cel: true, bevel: 20, relief: 0.055, outline: 1.6, outline_shade: -0.62,
     shadow: 2.5}
