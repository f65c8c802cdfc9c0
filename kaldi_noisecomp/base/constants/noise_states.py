"""These are the constants of the states that follow changing noise. Costs are log-likelihoods."""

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
ROUNDS = 4
"""The states and their paths have nearly settled after this many EM steps."""
LEAST_GAIN = 200
"""In their first round, states gain this much over one steady noise by chance."""
LEAST_GAIN_EACH_FRAME = 0.4
"""They also gain nearly this much a frame on any recording, by fitting its speech."""
CLEAR_EVIDENCE = 2
"""A glance that finds this multiple of the least gain has seen a change that moves boundaries."""
PIECE_FRAMES = 600
"""States are fitted to pieces of this length, which are long enough to hold a switch."""
FITTED_FRAMES = 24_000
"""Four minutes of a speaker hold its usual noises, and bound the time."""
GLANCED_FRAMES = 2400
"""This many are enough to see a clear change."""
CLEAR_SHARE = 0.25
"""Clear changes show in this share of a long speaker. More would give states that fit its moods."""
WARP_GAUSSIANS = 500
"""This many of the speech's Gaussians show what share of it a noise masks."""
