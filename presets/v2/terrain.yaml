# Ground that repeats to the horizon. Grass stays green and sand yellow, so players can still read the map.
version: 2
seamless: true
keep_color: 0.7
strength: 0.9
brush: 1.25
relief: 1
