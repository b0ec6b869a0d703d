"""The style image generator, and the critic of style images."""
