"""This package takes out noise with RNNoise, and tries whether that would cut the speech."""
