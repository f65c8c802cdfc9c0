"""Constants for finding and scoring the zeros that editors and mute buttons leave in audio."""

PROBE_FRAMES = 200
"""This many frames of dithered zeros give the mean and deviation to compare with."""
LEVEL_MARGIN = 0.5
"""In log power, about 2 dB. Dither itself varies by a quarter of that."""
LARGEST_SQUARE = 4.0
"""A frame of zeros has at most this mean squared deviation, where dither's own is 1."""
TOLERANCE = 0.05
"""Compressing an archive moves its features by about this much."""
SPEECH_COST = 4
"""This log-likelihood a frame makes a pause of many zeros, but breaks no word at a few."""
GAUSSIANS = 16
"""A written model needs several, for the zeros and for the steep deltas at their edges."""
WEIGHT = 0.2
"""Their share of a pause's pdf is small, so that real pauses lose little."""
VARIANCE_PRIOR = 5
"""This many frames of the model's typical variance keep theirs from collapsing."""
UTTERANCES = 40
"""They are fitted to this many of a speaker's utterances, as zeros are much alike."""
FRAMES_EACH = 300
"""They take this many frames of each, so that one long gap does not outweigh the edges."""
