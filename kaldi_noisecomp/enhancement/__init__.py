"""This package removes reverberation and noise from audio.

Only `tracks`, `plan` and `recordings` touch files; the other modules take and return arrays.
"""
