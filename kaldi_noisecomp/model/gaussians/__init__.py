"""This package computes likelihoods, posteriors and clusters of diagonal GMMs, on arrays only."""
