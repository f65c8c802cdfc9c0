"""This package writes alignments for Kaldi, Praat and spreadsheets, and sums them up."""
