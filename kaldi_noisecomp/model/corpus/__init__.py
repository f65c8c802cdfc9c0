"""This package gives the speakers of a data directory, with features read or computed."""
