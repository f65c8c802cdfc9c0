"""This package opens a model directory and a data directory for one run."""
