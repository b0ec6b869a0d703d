# Bevelled hull panels with hatches, vents, rivets and a few lights.
version: 1
seed: 3
colors: [070a14, 151d33, 2a3a55, 4a6078, 7a8f9f, b2bcbe, e3e1d6, fffdf4]
background: [020309, 0a0f1c, 232c3a]
layers:
  - {figure: rectangle, place: panels, size: [22, 72], gap: 1.8, chamfer: 2.8, shade: [0.13, 0.9], vary: 0.06,
     fade: -0.06, bevel: 2.2, relief: 0.2}
  - {figure: rectangle, place: inside, hosts: [0, 0.24], inset: 5.5, hatch: 6, width: 3, shade: [-0.05, 0.3], vary: 0,
     bevel: 1, relief: -0.15}
  - {figure: rectangle, place: inside, hosts: [0.24, 0.42], inset: 5.5, chamfer: 5, shade: [0.06, 0.72], vary: 0.03,
     bevel: 1.8, relief: -0.2}
  - {figure: rectangle, place: inside, hosts: [0.32, 0.42], inset: 9, shade: [0.18, 0.9], bevel: 1.4, relief: 0.2}
  - {figure: circle, place: corners, hosts: [0.42, 0.8], inset: 6.5, size: 4.2, shade: [0.25, 0.8], vary: 0, bevel: 2,
     relief: 0.3, shadow: 0.8}
  - {figure: circle, place: inside, hosts: [0.8, 0.86], inset: 4, size: 12, shade: [0.12, 0.65], bevel: 3.5,
     relief: -0.25, outline: 1, outline_shade: -0.25}
  - {figure: line, place: inside, hosts: [0.88, 1], inset: 4, size: 22, aspect: 0.3, shade: [0, 0.2], bevel: 1.2,
     relief: -0.2}
  - {figure: line, place: inside, hosts: [0.91, 0.985], inset: 5.5, size: 18, aspect: 0.17, colors: [22c4e8, a5f6ff],
     shade: 0.6, glow: 4}
  - {figure: line, place: inside, hosts: [0.985, 1], inset: 5.5, size: 18, aspect: 0.17, colors: [ff8a24, ffd08a],
     shade: 0.4, glow: 4}
