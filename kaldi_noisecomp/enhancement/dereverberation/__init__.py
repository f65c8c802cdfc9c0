"""This package takes out a room's echoes, by prediction and then by suppressing the rest."""
