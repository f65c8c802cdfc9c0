"""Arithmetic on diagonal GMMs: likelihoods, posteriors and clustering. Arrays only."""
