# Polished stone, from green-black to ivory, with flowing bands and branching veins.
version: 1
seed: 7
colors: &stone [0b1116, 1a2a2f, 36494b, 62716c, 96988a, c6bba6, e8dcc6, fcf7ec]
background: *stone
layers:
  - {figure: wash, steps: 22, shade: [0, 1], vary: 0.07, fade: 0.16, grain: 0.022, grain_size: 26, warp: 7,
     warp_size: 110, rough: 2}
  - {figure: circle, spacing: 25, size: [56, 76], aspect: [0.35, 0.55], flow: true, gap: 0, shade: [0, 1.02], vary: 0.12,
     fade: 0.26, grain: 0.02, opacity: 0.42, warp: 3, rough: 1.5}
  - {figure: net, spacing: 30, aspect: 0.3, flow: true, width: 0.8, patchy: 0.9, shade: [0.4, 0.5], opacity: 0.55,
     warp: 3, rough: 1.4}
  - {figure: net, spacing: 54, aspect: 0.22, flow: true, width: 1.25, round: 4, patchy: 0.8, shade: [0.55, 1.45],
     opacity: 0.8, glow: 3, warp: 4, rough: 1.4}
  - {figure: net, spacing: 88, aspect: 0.22, flow: true, width: 1.8, round: 5, patchy: 0.55, grain: 0.15, grain_size: 24,
     colors: [6b4a28, b58c4c, ead096], shade: [0.65, 0.3], warp: 4, rough: 1.5}
