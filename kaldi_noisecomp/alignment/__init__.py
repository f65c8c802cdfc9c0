"""Forced alignment: from words to phones to HMM states, and from the best path back."""
