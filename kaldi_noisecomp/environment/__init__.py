"""This package describes the environment, which is the noise and channel, and estimates it."""
