"""The sample game and the textures drawn for it."""
