"""This wing compares methods: it mixes noise into data, decodes a grid, and reports on it.

Start with `experiment`, which says what is to be compared, and `grid`, which runs it. The demo is
one such experiment, on bundled speech.
"""
