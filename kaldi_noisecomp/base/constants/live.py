"""These are the constants of live recognition. Lengths are in frames, unless a name says not."""

LOOK_AHEAD_MS = 300
"""No frame's score depends on sound that comes later than this after the frame's start."""
STEP = 8
"""Frames are scored this many at a time. Fewer would cost time, and more would delay the words."""

# What is remembered.

MEMORY_FRAMES = 2400
"""This many frames settle the channel and the warp, and one EM step on them is still quick."""
SPEECH_SHARE = 2 / 3
"""Speech takes at most this share of the memory, since the noise is learnt from the pauses."""
LEAST_QUIET = 200
"""So many frames of pauses are kept even where there has been less speech."""
SPEECH_RISE_DB = 11
"""A frame counts as speech if the louder half of its bands lies this far above the noise."""

# When the environment is estimated. Most of these count frames of speech.

LEAST_SPEECH = 8
"""With less, the estimator would take the noise's own ups and downs for speech."""
ASSUMED_SNR_DB = 15
"""Until then, speech is expected this far above the noise."""
YOUNG_SPEECH = 350
"""Up to here every estimate starts afresh, since EM is slow to leave a poor early channel."""
GROWTH = 0.15
"""The channel is estimated again when the speech has grown by this share."""
NOISE_GROWTH = 0.4
"""A noise is estimated again when its frames have grown by this share."""
MOST_WAIT = 200
"""Neither waits for more than this many new frames, so that a drift is followed."""
NOISE_FRAMES = 400
"""Between estimates of the channel, a noise is fitted to this many of its latest frames."""
JOINT_SHARE = 0.05
"""A state with a smaller share of the memory says too little of the channel to repay its time."""
LOUD_QUANTILE = 0.9
"""The level of speech is measured at this quantile, where the noise has no part in it."""
LEVEL_FRAMES = 200
"""It is measured over this many frames of speech, which hold a few stressed vowels."""
RESTART_DB = 7
"""If that level jumps by this much, the speaker or the gain has changed, and all is learnt anew."""
TOLERATED_DIVERGENCE = 0.15
"""A model is adapted again only if its UBM has moved by this much, in log-likelihood a frame."""

# The noise states. Costs are log-likelihoods.

MOST_STATES = 8
"""Each state costs time in every step. The one that has been unused longest makes room."""
RECENT_STEPS = 12
"""The states of this many steps are chosen together, and may still change."""
PROBED_STEPS = (4, 0, 10, 0)
"""In turn, a new noise is sought in so many steps: few find a jump soon, and many a slight one."""
PROBED_AT_CUT = (3, 4)
"""After a break in the sound, a new noise is sought as soon as there are so many steps."""
SWITCH_COST = 60
"""It is higher than offline, where the sound after a switch can speak against it."""
BIRTH_COST = 90
"""A new state that adds less than this has mostly fitted a long vowel."""
BIRTH_SPEECH = 40
"""Before this much speech, the channel is too rough to tell a new noise from a voice."""
ROUGH_FRAMES = 60
"""Most new states do not last this long, so until then a large model's sketch scores them."""
SKETCHED_GAUSSIANS = 8000
"""A smaller model is adapted quickly enough as it is."""

# fMLLR.

FMLLR_FIRST_SPEECH = 100
"""Earlier frames were scored with so rough a channel that they would mislead the transform."""
FMLLR_LAG_STEPS = 6
"""After this many further steps, a frame's place on the best path seldom changes."""
FMLLR_MEMORY = 6000
"""Older statistics fade, so that the transform follows a speaker who moves or tires."""
FMLLR_ITERATIONS = 10
"""Each estimate starts from the one before, so it needs fewer rounds than Kaldi's 40."""

# The end of an utterance.

ENDINGS = ((1, 2.0), (2, 8.0), (4, float("inf")))
"""A pause of so many times --end-pause ends it, if a final state costs at most so much more than
the best path. These are the ratios and costs of Kaldi's default rules."""
BREATH_SECONDS = 0.1
"""After --longest-utterance this short a pause ends it, and after twice that time any frame."""
IDLE_SECONDS = 5
"""With no speech for this long the search starts anew, which keeps its traceback short."""
REPLAYED_STEPS = 3
"""The next search hears the end of the pause again, as a word may just have begun in it."""
