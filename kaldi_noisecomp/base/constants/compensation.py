"""These are the constants of the compensation methods, where those have no option for them."""

import math

SOFTENING = math.pi / 4
"""π/8 makes a logistic curve match a Gaussian integral. It is doubled because a model's static
variance misses the harmonics that the cepstrum smooths away, and the change within a window."""
SMOOTH_SHARE_ORDER: int | None = 6
"""Averaging over a Gaussian leaves the shares smooth, so this many cosines describe them."""
QUIETEST_SHARE = 0.15
"""Where the silence phones are unknown, this share of the training frames is taken for pauses."""
LEAST_SPEECH = 0.05
"""Subtracting the training noise needs a floor, where a mean lies below that noise."""

# Babble.

MOST_FLUCTUATION = 0.8
"""A noise whose deltas vary more than this share of the speech's widens phones into deletions."""
LEAST_FLUCTUATION_FACTOR = 0.6
"""Narrowing that noise any further than this inserts words."""
FLUCTUATION_GAUSSIANS = 4000
"""This many of the model's Gaussians give the variance of the speech's deltas."""

# The data-driven methods.

SAMPLE_FRAMES = 2000
"""This many test frames, of speech and of noise, give a steady mean and enough variety."""
SAMPLE_RUNS = 20
"""A noise state's frames come from this many of its runs, which bounds the time."""
MEAN_FRAMES = 2000
"""This many training frames give the mean that the channel's iteration matches."""
SPEAKER_MEAN_PRIOR = 100
"""A training speaker with fewer kept frames than this has too rough a mean to be trusted."""
TRAINING_NOISE_FRAMES = 2000
"""This many frames of the training pauses stand for the training noise."""
SHORTEST_SILENCE = 16
"""A training pause of fewer frames is likely to be a closure or a breath."""
SILENCE_MARGIN = 3
"""This many frames beside speech are not noise alone."""
FRAMES_OF_A_SILENCE = 50
"""Each pause gives at most this many, so that the noise comes from many recordings."""

# In quiet.

QUIET_DB = 3.0
"""A noise that rises less than this above the training data's is left to fMLLR, which fits the
clean Gaussians better than those that such a noise has moved."""
FAINT_DB = (8.0, 13.0)
"""Up to the first of these above the training noise, a noise may not narrow the Gaussians of
filterbanks, and from the second on it may fully."""
FAINT_FLOOR = 1.15
"""Such a noise varies at least this many times as much as the model's usual Gaussian."""
