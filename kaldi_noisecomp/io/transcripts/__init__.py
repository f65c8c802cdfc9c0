"""This package finds the spoken words in transcripts as people write them. Start with `forms`."""
