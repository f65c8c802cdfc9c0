"""Constants of the noise states, which follow noise that changes. Costs are log-likelihoods."""

STEP = 4
"""A state lasts a multiple of this many frames, as noise changes far more slowly than speech."""
SCORED_EVERY = 2
"""Frames overlap, so every second one tells the states apart as well as all do."""
WINDOW_FRAMES = 60
"""A window this long usually holds a pause, and usually only one noise."""
QUIET_SHARE = 0.25
"""This share of a window's frames, the quietest, is mostly noise."""
FRAMES_PER_STATE = 400
"""There is one first state for each four seconds, which is enough to estimate one from."""
STATE_LIMITS = (3, 24)
"""A short recording still needs a choice of states, and each further one costs a model."""
KMEANS_ITERATIONS = 10
"""The first states are refitted anyway, so their clusters need not converge."""
SWITCH_COST = 40
"""With cheaper switches, the states follow the speech's syllables."""
STATE_COST = 100
"""A state that adds less than this has only fitted its own parameters to chance."""
FIRST_STATE_COST = 25
"""The first states are rough, so less is asked of them."""
NEEDED_BY_ROUND = (0.4, 0.7, 0.85, 1)
"""These shares of the least gain are due after each round. Giving up early saves time."""
LEAST_GAIN = 300
"""States gain this much over one steady noise by chance, on a short recording."""
LEAST_GAIN_EACH_FRAME = 0.6
"""They also gain nearly this much a frame on any recording, by fitting its speech."""
LEAST_ROUGH_GAIN = 0.4
"""Before any refit, a gain of this much a frame is a clear change."""
PIECE_FRAMES = 600
"""States are fitted to pieces of this length, which are long enough to hold a switch."""
FITTED_FRAMES = 24_000
"""Four minutes of a speaker hold its usual noises, and bound the time."""
GLANCED_FRAMES = 2400
"""This many are enough to see a clear change."""
WARP_GAUSSIANS = 500
"""This many of the speech's Gaussians show what share of it a noise masks."""
