"""This package has one small class for each source of environments, behind one protocol."""
