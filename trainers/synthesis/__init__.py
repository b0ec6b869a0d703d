"""New textures from an example, by optimizing the image itself."""
