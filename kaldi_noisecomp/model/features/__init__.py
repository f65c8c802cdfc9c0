"""This package describes the front end, which turns audio into the model's input.

Its stages are filterbank and cepstrum, CMVN, and deltas or splicing with LDA.
"""
