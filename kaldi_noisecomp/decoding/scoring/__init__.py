"""This package turns a speaker's features and environments into the log-likelihoods of a pass."""
