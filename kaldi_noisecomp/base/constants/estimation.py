"""These are the constants of estimating one environment, by the equations of docs/methods.md."""

# What the estimator sees.

MIN_FRAMES = 10
"""With fewer frames the noise has no variance to speak of, and the unadapted model is safer."""
MAX_FRAMES = 10_000
"""100 seconds settle a few hundred parameters, and more would only cost time."""
SPEAKER_UTTERANCES = 40
"""A speaker's frames come from this many utterances, so that no single one decides."""
GLOBAL_UTTERANCES = 200
"""The same under `--per global`, where they have to cover many speakers."""

# The first guess of the noise.

EDGE_MS = 100
"""Most utterances begin and end with at least this much of a pause."""
QUIET_SHARE = 0.1
"""Even fluent speech has pauses and closures in a tenth of its frames."""
MAX_NOISE_FRAMES = 2000
"""Twenty seconds of an utterance's noise settle its mean and variance."""
VARIANCE_FLOOR = 1e-3
"""This share of the speech's variance keeps a perfectly steady noise from having none."""
LOWEST_SNR = -4.0
"""In log power, about -17 dB. In pure noise the channel's level would fall for ever."""
LEVEL_BISECTIONS = 8
"""They find the channel's level to a fraction of a dB, and EM does the rest."""

# The small GMM that stands in for the model.

UBM_SIZE = 128
"""More Gaussians cost time, and changed no error rate beyond chance."""
UBM_STREAMS = 3
"""Higher deltas, or the further cosines of a spliced window, say little about the noise."""
UBM_CLUSTERED = 8192
"""K-means sees this many of the model's Gaussians, and the rest join the nearest cluster."""

# The priors of Eq. 4, 6 and 9, each worth this many frames.

CHANNEL_PRIOR = 20
"""It holds the channel's shape in the bands that the noise masks."""
FIRM_CHANNEL_PRIOR = 300
"""The same for the methods that take a straight step, which would not mask a stray channel."""
LEVEL_PRIOR = 0.01
"""The channel's level is free. This only keeps the equations solvable in pure noise."""
SCALE_PRIOR = 20
"""It holds the scale of `--norm-vars` models where a speaker has few frames."""
WARP_PRIOR = 500
"""The warp has 169 parameters, which a few seconds of speech would overfit."""
NOISE_PRIOR = 2
"""It damps the noise mean's step in the bands that speech masks."""
VARIANCE_PRIOR = 5
"""It keeps the noise's variance where it was, in the bands that speech masks."""
SHARED_VARIANCE_PRIOR = 50
"""It draws the noise variance of a short stretch toward that of all the speaker's stretches."""

# The EM steps.

WARP_ITERATIONS = 2
"""The warp is free only in these last steps, since a sooner one takes on the noise's work."""
EARLY_STRIDE = 3
"""Neighbouring frames are much alike, so all steps but the last can skip most of them."""
FEW_FRAMES = 1500
"""A stretch no longer than this has no frames to spare, and none is skipped."""
LONGEST_STEP = 3.0
"""In log power. The linearisation does not hold much further."""
VARIANCE_STEP_LIMITS = (0.25, 4)
"""Eq. 9 overshoots from a poor start, so one step changes a variance by no more than this."""
SCALE_STEP_LIMITS = (-0.4, 0.6)
"""The scale's step is linearised too, and has to keep the scale positive."""
SCALE_LIMITS = (0.25, 8.0)
"""Beyond these the scale is fitting pure noise, and not speech."""

# Widening a model that was trained in noise.

CLEAN_RANGE_DB = 8
"""The levels of a clean model's Gaussians deviate by over 10 dB, and of a noisy one's by under 7.
A clean model is never widened, since a scale that fits one lively speaker costs many words."""
USUAL_EXCESS = 1.4
"""Frames that vary over this many times as much as such a model's are cleaner than its training
data. Below that the excess is mostly the speaker's own, and a scale does harm."""

# The warning that an environment fits worse than none.

CHECKED_FRAMES = 400
"""This many frames show a gross misfit, at next to no cost."""
CHECKED_RUNS = 8
"""They come from this many runs, so that one odd utterance raises no alarm."""
TOLERATED_LOSS = 0.5
"""In log-likelihood a frame. A smaller loss costs no words."""
STANDARD_ERRORS = 2
"""The loss must also be this far beyond the sample's chance."""
