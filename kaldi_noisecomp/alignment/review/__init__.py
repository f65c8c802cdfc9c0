"""This package writes the page on which people see and hear an alignment.

The page itself is in `static`. It opens from disk, where a browser lets it load only scripts, so
all of its data is written as scripts too.
"""
