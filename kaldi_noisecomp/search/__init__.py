"""Viterbi beam search of Kaldi's graphs: kaldi-decoder for short runs, our kernel for long."""
