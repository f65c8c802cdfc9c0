"""Kaldi's own formats: tables, models, trees, graphs and option files."""
