"""This package writes what Kaldi is to decode with: models, features or log-likelihoods."""
