"""Kaldi's files: tokens, models, tables, option files and data directories. No maths."""
