"""This package finds, downloads and unpacks the models of the Montreal Forced Aligner (MFA)."""
