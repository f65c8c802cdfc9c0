"""This package finds the best path through a Kaldi decoding graph by Viterbi beam search.

Short runs use the kaldi-decoder library, and long runs use our compiled kernel.
"""
