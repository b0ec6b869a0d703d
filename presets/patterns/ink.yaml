# Pen hatching over a wash on warm paper: the darker, the denser.
version: 1
seed: 5
colors: [0d0f1c, 1d1c28, 3b2f2c]
background: f6ecd6
layers:
  - {figure: wash, steps: 7, colors: [353c56, 73798a, b3aa9b, dcccab, f0e2c4, fbf4e2], shade: [0.05, 1], vary: 0,
     fade: -0.05, grain: 0.015, grain_size: 14, outline: 1.4, outline_shade: -0.07, warp: 4, warp_size: 70, rough: 2}
  - {figure: circle, spacing: 29, size: [52, 60], aspect: 0.85, flow: true, angle: [55, 125], gap: 0.5, hatch: 6.5,
     width: [3.8, 0.9], taper: 5, tones: [0, 0.93], warp: 0.7, warp_size: 36, rough: 0.15}
  - {figure: circle, spacing: 28, size: [42, 54], flow: true, angle: [10, 35], gap: 0.5, hatch: 6.5, width: [3, 0],
     taper: 5, tones: [0, 0.38], warp: 0.7, warp_size: 36, rough: 0.15}
  - {figure: leaf, spacing: 16, size: [9, 20], aspect: 0.1, flow: true, bend: [-0.4, 0.4], tones: [0.9, 1], shade: 1}
  - {figure: circle, spacing: 14, size: [1.5, 2.8], tones: [0.6, 1], density: 0.4}
