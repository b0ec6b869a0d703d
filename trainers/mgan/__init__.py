"""The Markovian GAN and its training."""
