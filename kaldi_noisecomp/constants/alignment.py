"""Constants of forced alignment, where it has no option for them."""

RETRY_FACTORS = (4, 16, 64)
"""The beam is widened by these in turn, since a few noisy utterances fail at Kaldi's 4."""
MOST_ACTIVE = 5000
"""This many states bound the memory of the widest beams on a long utterance."""
LEAST_PROBABILITY = 1e-5
"""A dictionary's zero would forbid a path, which may be the only one."""
FIT_PDFS = 48
"""A mixture of this many pdfs stands for any sound, at a small share of the cost of all."""
POOR_FIT = 0.25
"""Below this share of the median fit, an utterance's transcript is probably wrong."""
