"""Data directories, in Kaldi's layout or as a plain folder of audio."""
