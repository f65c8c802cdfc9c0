"""This package estimates environments from arrays of frames, by maximum likelihood."""
