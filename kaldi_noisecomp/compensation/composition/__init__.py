"""This package turns a method's change of the filterbank bands into an adapted model."""
