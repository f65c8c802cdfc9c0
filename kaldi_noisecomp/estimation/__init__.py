"""Finding the environments of each speaker of a corpus."""
