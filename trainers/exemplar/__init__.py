"""What the GANs and synthesis share to imitate one example texture: its features, colour axes and critics."""
