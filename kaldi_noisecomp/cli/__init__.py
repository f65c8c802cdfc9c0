"""This wing is the command line, with one thin module for each subcommand.

Start with `main`. Each module parses its words into typed options, and only then imports NumPy and
its task, so that `--help` is quick.
"""
