"""This package reads and copies data directories, in Kaldi's layout or as a folder of audio."""
