"""Turning a speaker's environments into the log-likelihoods of a pass."""
