"""This package is the Python API. It checks a caller's arguments, and hands them on."""
