"""Cleaning audio of reverberation and noise. Arrays in, arrays out."""
