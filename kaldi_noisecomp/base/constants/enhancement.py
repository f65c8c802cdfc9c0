"""These are the constants of dereverberation and denoising, and of the choice to use them."""

JUDGED_SECONDS = 120
"""More of a speaker than this would not change the verdict."""
NOISY_BELOW_DB = 25
"""Above this SNR the denoiser takes out more speech than noise."""
NOISY_ROOM_BELOW_DB = 12
"""In a room the pauses are never quiet, and the denoiser harms what is left of the speech."""
USUAL_REVERBERATION_TIME = 0.4
"""An office's seconds serve where dereverberation is asked for and the sound is too short."""
DENOISER_LEVEL = 2000
"""RNNoise is not quite indifferent to the level, so all audio is given this RMS."""
ZEROS_SECONDS = 0.005
"""A run of zeros this long is no chance, and is kept as it is."""

# The denoiser's trial.

SLIGHT_ABOVE_DB = 20
"""Below this SNR the denoiser needs no trial, as loud sound that it cuts may well be noise."""
TRIAL_SECONDS = 12
"""This is about a dozen single words, and a fifth of the work on a minute of speech."""
CLEAR_ABOVE_DB = 20
"""In a slight noise, a frame this far over the noise floor is speech."""
CUT_BELOW_GAIN = 0.5
"""Taking the noise out of a clear frame leaves far more than this share of its power."""
MOST_CUT_SHARE = 0.1
"""Of a voice that it knows, the denoiser cuts only a few clear frames in a hundred."""

# The pieces of work.

PIECE_SECONDS = 30
"""Pieces this long bound the memory, and have few seams."""
MARGIN_SECONDS = 1.0
"""A piece hears this much beyond its ends, which is the reach of a long room."""
BATCH_VALUES = 3_000_000
"""One filter is fitted to a batch, which is about three minutes of one channel at 16 kHz."""
HOP_SECONDS = 0.016
"""Frames are four hops long. At 64 ms, a room's early reflections stay within one."""

# Weighted prediction error.

DELAY = 2
"""Predicting from nearer frames than this would take out the speech itself."""
ROUNDS = 3
"""The speech's power, which weights the frames, has settled after this many."""
SPAN_IN_DECAYS = 0.7
"""After this share of the reverberation time the room is 42 dB down, and not worth predicting."""
TAP_LIMITS = (15, 40)
"""The estimate of the reverberation time is rough, and the cost grows with the taps' square."""
MOST_INPUTS = 96
"""This bounds the cost of several channels, each of which has its own taps."""
FRAMES_PER_INPUT = 20
"""With fewer frames for each coefficient, the filter fits the speech."""
POWER_FLOOR = 1e-4
"""This share of a bin's mean keeps a few very quiet frames from deciding all."""
SMOOTHED_BINS = 3
"""A single bin's power is too rough to weight by."""
LOADING = 1e-4
"""This share of the diagonal keeps the equations solvable where a bin is nearly empty."""
HIGHEST_HZ = 8000
"""Recognisers listen no higher, so the bins above are left alone."""

# Suppressing what prediction leaves.

EARLY_SECONDS = 0.032
"""Reflections sooner than this help the speech, and are kept."""
STRENGTH = 0.6
"""Subtracting all of the estimated tail would cut holes into the speech."""
LEAST_GAIN = 0.15
"""A lower power gain leaves musical noise."""
SHORTENED = 0.5
"""Prediction leaves about this share of the reverberation time."""

# Sorting a plain folder's recordings by their conditions.

ALONE_SECONDS = 20
"""A recording this long is judged surely and fits a filter by itself, so it shares with none."""
ROOM_MARGIN_DB = 5
"""Chance moves one second's fall by about half of this, and a longer sound's by less."""
SNR_MARGIN_DB = 5
"""In one noise, a sentence's SNR varies by about this much with its words and pauses."""
COMMON_SHARE = 0.3
"""Chance does not put this share of the recordings on the wrong side of a verdict."""
CLEAR_SHARE = 0.3
"""If this share of one side is beyond the margin, the rest of that side is believed too."""
OTHER_ROOM_RATIO = 1.3
"""Reverberation times that differ by less than this factor may be one room's."""
OTHER_ROOM_DEVIATIONS = 4
"""The halves of a single bell curve lie under three of their own deviations apart."""
