"""This package gives the pronunciations of a dictionary file or of a lang directory."""
