"""This package handles Kaldi's formats: tables, models, trees, graphs and option files."""
