"""This package does the work of `listen`. Start with `listen.py`."""
