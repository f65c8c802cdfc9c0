"""This package mixes noise into data, runs and reports experiments, and holds the demo."""
