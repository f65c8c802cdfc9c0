"""This package computes Kaldi's pitch features.

They are those of Ghahremani et al., "A Pitch Extraction Algorithm Tuned for Automatic Speech
Recognition" (ICASSP 2014).
"""
