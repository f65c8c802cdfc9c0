"""This package describes an environment, which is a noise and a channel, and stores it."""
