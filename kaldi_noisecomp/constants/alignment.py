"""These are the constants of forced alignment, where it has no option for them.

Costs are in unscaled log-likelihood. A right word gains about 2.5 a frame over a gap.
"""

# Kaldi's graph, and what both graphs share.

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

# The scores of frames in the open graph.

GAP_BELOW_BEST = 10
"""A gap scores at least the best pdf less this, so that a rare sound does not end it."""
PAUSE_IN_GAP_COST = 0.5
"""A gap's frame may be the best pause at this cost, which carries it over the stops in speech."""
WORST_FRAME_COST = 10
"""No frame costs more than this over a gap. Otherwise one odd phone would lose a right word."""
UNKNOWN_FRAME_COST = 1
"""An unknown word costs more than a gap for each frame, so that it swallows no long stretch."""

# Leaving the transcript.

GAP_COST = 130
"""With cheaper gaps, coughs and the voices in babble are reported as untranscribed speech."""
GAP_FRAME_COST = 0.3
"""In babble a poorly fitting speaker gains almost nothing over a gap, which must still lose."""
GAP_RESUMING_COST = 20
"""Untranscribed speech may pause and go on, for much less than a new gap costs."""
LEAST_GAP_FRAMES = 8
"""This is long enough for the HMM of any usual silence phone, which fills the gap for Kaldi."""
GAP_SWITCH_COST = 20
"""This keeps the pauses and sounds that fill a gap from flickering."""
SKIP_COST = 110
"""With cheaper skips, a right word that noise masks is taken for a pause."""
SKIP_AFTER_GAP_COST = 40
"""A gap and a skip together replace a word, which must fit very badly to deserve that."""
SKIPPED_WORD_COST = 8
"""This is about what the lexicon charges for a spoken word, so a skip saves nothing."""
REPLACED_WORD_COST = 30
"""Where there is sound for the words, they are more often right and poorly heard than wrong."""
JUMP_AFTER_GAP_COST = 500
"""This bounds the sum of those costs, as `JUMP_COST` does for a plain skip."""
JUMP_COST = 200
"""A skip of any length costs about this at most, as a page that nobody read is one mistake."""
JUMPED_WORD_COST = 0.05
"""Of two places where the same words stand, this prefers the nearer."""
LEAST_LEAVING_SCALE = 0.1
"""Under a smaller acoustic scale, the lexicon's own costs would make leaving pay."""
LEAST_SHARE_IN_COMMON = 0.4
"""A transcript is another recording's if under this share of it and of the speech is aligned."""
LEAST_UNSPOKEN_WORDS = 3
"""With this many unspoken words, a transcript has shown itself to be loose."""
WORDS_FOR_EACH_SKIP = 250
"""It must also have a skip in this many words, as one lost page says nothing about the rest."""
PAUSE_COST_IN_BABBLE = 0.25
"""Pauses that fit this much worse than a gap hold voices. Elsewhere the usual costs do better."""
LOOSE_COST_SHARE = 0.7
"""Among voices, a loose transcript is searched again with this share of the costs of leaving it."""
LOOSE_WORD_COST_SHARE = 0.05
"""It pays this share of the costs for each skipped word and each frame of a gap."""
LOOSE_SPOKEN_WORD_COST = 15
"""Each of its spoken words pays this, as short ones fit the voices by chance."""
LOOSE_PAUSE_BONUS = 1
"""Its pauses gain this much a frame, or the voices in babble would say its unspoken words."""
FEWEST_WORDS_TO_DOUBT = 4
"""From this many words on, each counts toward that share only with its confidence."""
MOST_FRAMES_TO_TRUST = 300
"""With fewer words in so short a sound, a bad fit is as often due to a poor adaptation."""
POOR_CONFIDENCE = 0.75
"""Hardly any right transcript has aligned words whose mean confidence is lower."""

# The search of a long utterance.

LEGS = ((64, 32), (384, 100), (16_384, 60), (2048, 600), (512, 1e9))
"""A leg tries these in turn: the words of its window, and the seconds of speech that it may take.
The third finds a long unspoken passage, and the last waits out any untranscribed one."""
ANCHOR_LEAD = 1500
"""A path this far ahead has matched about twenty words, which no chance in a gap does."""
ANCHOR_LEAD_EACH_WORD = 10
"""Words that fit a gap by chance gain less than this, on average over the words passed."""

# Boundaries.

BOUNDARY_REACH = 25
"""Paths further than this many frames from the best are another place, and not averaged in."""
DURATION_SPREAD = 0.4
"""A phone's duration deviates by about this share of its usual one."""
USUAL_RATE_FRAMES = 50
"""This many frames at the model's rate of speech steady that of a short utterance."""
UNCERTAINTY_FOR_HINT_MS = 20
"""Where the boundaries are less certain than this on average, fMLLR gains 1.5 ms or more."""

# A word's confidence: a logistic regression, fitted with one word in twenty replaced.

CONFIDENCE_BIAS = 5.35
"""Nineteen words in twenty were right."""
CONFIDENCE_BY_GAIN = 0.22
"""This weighs the word's gain over a gap, divided by the root of its frames."""
CONFIDENCE_BY_LEVEL = -0.68
"""This weighs the utterance's gain a frame, as less is to be expected of a word in noise."""
CONFIDENCE_BY_DEVIATION = -1.17
"""This weighs the logarithm of the edges' deviations, as a wrong word has no clear place."""
USUAL_GAIN = 2.5
"""The level of a short utterance is drawn toward this gain a frame."""
USUAL_GAIN_FRAMES = 300
"""It counts as this many frames."""

# Transcripts in TextGrids.

OWN_CHANNEL_DB = 6
"""A tier's speaker is heard on one channel alone if it is this much louder than every other."""
