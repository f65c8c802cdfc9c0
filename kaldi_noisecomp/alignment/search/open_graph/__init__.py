"""This package builds the graph that a path may leave, and searches parts of it in full."""
