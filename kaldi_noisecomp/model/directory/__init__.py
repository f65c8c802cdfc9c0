"""This package loads a model directory, and works out its front end from its files."""
