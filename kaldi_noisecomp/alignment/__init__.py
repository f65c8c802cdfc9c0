"""This package finds the times of a transcript's words and phones, and writes them out."""
