"""This package is the command line, with one thin module for each subcommand.

Each module imports NumPy only after parsing, so that `--help` is quick.
"""
