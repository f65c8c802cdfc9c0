"""This package recognises audio as it arrives. Start with `stream.py`.

docs/live.md has the method.
"""
