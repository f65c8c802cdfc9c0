"""This package runs whole tasks from input to output, for the commands and the Python API."""
