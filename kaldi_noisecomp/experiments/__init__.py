"""Noise mixing, grids of experiments, reports and the demo."""
