"""This package finds and downloads the Montreal Forced Aligner's (MFA's) published models."""
