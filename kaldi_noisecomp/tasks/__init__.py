"""This wing runs whole tasks from input to output, for the commands and the Python API.

Each command has a module of its name. Start with `adapt`, which is the shortest way through the
product, and with `request`, which is what a task is given.
"""
