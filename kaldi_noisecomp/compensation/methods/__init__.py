"""This package holds the compensation methods, a module each, their base class and registry.

The methods take and return arrays, and touch no files.
"""
