"""The texture GAN and its training."""
