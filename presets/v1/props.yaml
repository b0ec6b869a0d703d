# UV atlases. No pixel may move, and each part keeps the colour that tells it from its neighbours.
version: 1
seamless: false
keep_color: 0.8
strength: 0.85
