"""This package runs the demo: an experiment, an alignment and a stream, on bundled speech."""
