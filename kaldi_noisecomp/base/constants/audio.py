"""These are the constants of decoding audio, and of telling what a recording's channels hold."""

KEPT_COPIES = 64
"""Each decoded copy holds a file open, and some systems allow a process only 256."""
KEPT_BYTES = 4 << 30
"""The decoded copies may fill this much disk: three hours of stereo at 48 kHz."""
RATE_LIMITS = (1000, 1_000_000)
"""A rate outside these is a damaged header, and resampling from it could fill the memory."""
GAP_SECONDS = 0.1
"""A shorter jump in a stream's timestamps is the container's rounding or the codec's delay."""
LONGEST_GAP_SECONDS = 600
"""A longer jump in the timestamps is a clock that was set anew, and no pause."""
MISSING_SECONDS = 0.5
"""A container's stated length may exceed its sound by this much through padding."""

# The scale of floating-point files, whose peak should be 1.

OVERSHOOT = 2
"""Mixing and filtering leave peaks of up to this many times the full scale."""
LEAST_16_BIT_PEAK = 32
"""On the 16-bit scale a lower peak would be under -60 dB, which no recording of speech is."""

# Channels. Their levels are those of the speech bands.

FRAME_SECONDS = 0.1
"""A frame this long has a steady level in steady noise, and fits into a word."""
LEAST_FRAMES = 2
"""What lasts fewer frames than this is a click, and no voice."""
FLOOR_SHARE = 0.1
"""This share of a channel's frames, the quietest, is taken for its noise."""
STEADY_DB = 4
"""Hiss and hum rise less than this over their floor; speech at 5 dB SNR rises more."""
DEAD_DB = 55
"""A channel whose loudest sound is this far below another's holds only the other's leakage."""
LOUD_DB = 15
"""Frames within this of a channel's loudest are its vowels, and not a room's echo of them."""
OWN_SHARE = 0.01
"""A second voice must hold this share of the loud frames, as a room fades a few by chance."""
SEPARATE_DB = 16
"""The balance of two channels swings further than this only if each has a voice of its own."""
CLEARER_DB = 6
"""A later channel stands for a voice only if it rises this much further over its noise."""
IN_STEP = 0.8
"""Channels of one voice that correlate less than this would cancel some frequencies in a mix."""
OPPOSED = -0.1
"""Two voices' channels that correlate below this leak into each other with opposite signs."""
UNDER_FLOOR = 0.25
"""A voice with less than this share of the noise's power cannot be measured under it."""
ECHO_FRAMES = 3
"""A far microphone still hears a word for this many frames after a near one."""
