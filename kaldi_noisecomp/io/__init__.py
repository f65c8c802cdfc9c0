"""The files that the package reads and writes. Nothing here does any maths."""
