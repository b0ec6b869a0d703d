# Ripples under two nets of caustics, with foam in the shallows.
version: 1
seed: 2
colors: &sea [04142b, 06304f, 085570, 0e8391, 2db3ae, 7fdcc8, c9f5e2, fafff6]
background: *sea
layers:
  - {figure: leaf, spacing: 15, size: [44, 76], aspect: [0.25, 0.4], flow: true, angle: [-8, 8], bend: [-0.5, 0.5],
     shade: [0.02, 0.82], vary: 0.07, bevel: 5, relief: 0.04, warp: 2, warp_size: 50}
  - {figure: net, spacing: 30, aspect: 0.55, flow: true, width: 3, round: 7, shade: [-0.05, 0.55], opacity: 0.4,
     warp: 2.4, warp_size: 44}
  - {figure: net, spacing: 17, aspect: 0.55, flow: true, width: 0.7, round: 3, patchy: 0.7, shade: [0.25, 0.95],
     opacity: 0.5, warp: 1.6, warp_size: 30}
  - {figure: net, spacing: 32, aspect: 0.52, flow: true, width: [0.7, 2.2], round: 10, patchy: 0.45, shade: [0.33, 1.08],
     warp: 2.3, warp_size: 50}
  - {figure: circle, spacing: 11, size: [3, 9], tones: [0.68, 1], density: [0, 0.7], shade: [0.6, 0.82], outline: 1.3,
     outline_shade: 0.3}
  - {figure: circle, spacing: 22, size: [2, 4], density: 0.5, shade: [0.4, 1.2]}
