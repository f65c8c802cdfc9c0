"""This package removes reverberation and noise from audio.

Only `recordings` reads and writes files; the other modules take and return arrays.
"""
