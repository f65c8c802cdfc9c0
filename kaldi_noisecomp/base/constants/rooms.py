"""These are the constants by which a room is compensated from the features alone."""

LEAST_UTTERANCE_MS = 1500
"""Shorter utterances hold single words. No later word is masked there, and nothing is gained."""
TAIL_DELAY_MS = 60
"""Sound that is older than this is the room's tail. Younger sound is the phone's own."""
TAIL_SHARE = 0.15
"""The tail starts at this share of the past's power, and EM moves it from there."""
TIME_FACTOR = 0.8
"""The blind reverberation time is too long, as speech never stops at once."""
FRAMES_PER_STATE = 100
"""There is one tail state for each second of sound, which is enough to refit one."""
STATE_LIMITS = (6, 24)
"""Fewer states cannot follow the tail's level, and each further one costs a model."""
KEPT_VALUES = 30_000_000
"""All states' models are in use at once. Their means are to hold no more values than this."""
KMEANS_ITERATIONS = 10
"""The states are refitted anyway, so their clusters need not converge."""
REFIT_STEPS = 4
"""The tail's share differs by band and by level, and EM has found it after this many steps."""
FITTED_FRAMES = 12_000
"""Two minutes of a speaker give each state enough frames, and bound the time."""
LEAST_GAIN = 1.1
"""In log-likelihood a frame. The past predicts dry speech too, where states gain nearly this."""
CHANCE_GAIN_EACH_STATE = 30
"""Each state also gains about this much in all, by fitting its own parameters to chance."""
MOST_BACKWARD_SHARE = 0.75
"""If the future gains more than this share of what the past does, the noise itself is changing."""
SCALE_EACH_SECOND = 0.8
"""States that follow the sound explain any phone fairly well, so the grammar would outvote the
sound. The log-likelihoods are scaled up by this much for each second of reverberation time."""
MOST_SCALE = 2.0
"""A larger scale turns deletions into insertions, and gains nothing."""
TRACKS = ((50, 15), (100, 60))
"""The delay and time constant, in ms, of each track of the past that moves fMLLR's offset."""
COSINES = 10
"""This many cosines describe a track's spectrum."""
RIDGE = 1000
"""This prior keeps a short speaker's offsets from learning the first pass's errors."""
STANDARDISED_SPANS = 12
"""This many spans of a speaker give the tracks' means and spreads."""
