"""Constants for judging blindly how noisy and how reverberant speech is."""

BAND_EDGES_HZ = (250, 550, 950, 1500, 2300, 3400)
"""Telephone speech has these bands too, and they leave out rumble and hiss."""
SMOOTHING_MS = 30
"""Averaging over this time takes the pitch pulses out of a band's level."""
LAG_MS = 80
"""Dry speech dies away within this time, and a room does not."""
STEEPEST_SHARE = 0.02
"""This share of the changes of level are the ends and starts of words."""
CHANCE_FALL_DB = 4
"""A steady sound's level also falls this far now and then."""
DRY_FALL_DB = 19
"""A room that lets the level fall further than this does the recogniser no harm."""
DRY_ASYMMETRY = 0.72
"""Dry speech falls by more than this share of its rise, in noise too."""
TIME_LIMITS = (0.1, 2.0)
"""The falls cannot resolve a reverberation time outside these seconds."""
WINDOW_MS = 3000
"""A window this long holds a pause, yet follows a noise that changes."""
FLOOR_SHARE = 0.1
"""This share of a window, the quietest, is taken for its noise."""
LEAST_MS = 1500
"""Less sound than this has too few word ends to judge."""
SPAN_FRAMES = 1000
"""Features are judged in spans of this length, each of several words."""
SPANS = 12
"""Two minutes of a speaker settle the verdict."""
REVERBERANT_SHARE = 0.25
"""A warning needs this share of the data, as one short speaker can seem reverberant by chance."""
