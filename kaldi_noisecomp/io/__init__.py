"""This package reads and writes the project's files. Nothing here does any maths."""
