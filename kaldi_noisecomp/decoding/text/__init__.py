"""This package matches transcripts, as people write them, to words, and counts word errors."""
