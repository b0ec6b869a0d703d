"""Discover: which files are textures, and what each is to become."""
