"""This package finds the environments of each speaker of a corpus."""
