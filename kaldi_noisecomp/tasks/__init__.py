"""Whole jobs from directories to directories, for the commands and the Python API alike."""
