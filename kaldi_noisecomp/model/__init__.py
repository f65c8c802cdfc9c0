"""This wing is the recogniser as it was trained: its Gaussians, and the features that they read.

Start with `system`, which joins a model to its front end. `directory` loads those from Kaldi's
files, `mfa` finds the Montreal Forced Aligner's, and `corpus` gives a speaker's features.
"""
