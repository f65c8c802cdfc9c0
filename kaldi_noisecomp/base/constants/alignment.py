"""These are the constants of forced alignment, where it has no option for them.

Costs are in unscaled log-likelihood. A gap's score follows what a speaker's right words are
measured to gain, so that those gain about 3 a frame over it with any model.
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
MOST_WORDS_A_SECOND = 50
"""This is ten times as many as the fastest speech has."""
MOST_SPARE_WORDS = 5000
"""An excerpt may have its whole chapter as its transcript, but a book's graph fills the memory."""
POOR_FIT = 0.25
"""Below this share of the median fit, an utterance's transcript is probably wrong."""

# The first pass of the open search.

FIRST_PASS_FRAMES = 9000
"""This much of a speaker bounds its time. With a minute, fMLLR missed some ways of speaking."""
FIRST_PASS_PDFS = 256
"""Its gap is only a guess anyway, so a mixture of this many pdfs will do."""
MOST_GAUSSIANS_FOR_FMLLR = 40_000
"""A larger model's sketch serves for fMLLR too, which is 0.5 ms worse but several times faster."""
ASSUMED_GAINS = (3, 25, 1.1)
"""Before they are measured, the gain, contrast and shortfall are those of a rather poor fit."""

# What right words gain, and how far below that a gap lies.

MEASURED_STRETCHES = 16
"""The median of this many stretches of speech is steady enough."""
STATES_IN_A_STRETCH = 30
"""That is about two words, which is the least that the search ever leaves for a gap."""
MARGIN_BY_CONTRAST = 0.09
"""Noise brings right and wrong words closer together, and the gap must stay between them."""
MOST_CONTRAST = 40
"""More than this comes from a model's narrow Gaussians, and no longer from the lack of noise."""
MARGIN_BY_SHORTFALL = 2
"""Where the model does not know the speech, some right words fit far worse than the usual ones."""
LEAST_MARGIN = 1
"""A scrap of speech may show no contrast at all."""
OVERLAP_MARGIN = 5
"""Where the transcript says that someone else speaks too, right words lose about this much."""

# The scores of frames in the open graph.

LEAST_PDF_SHARE = 4.5e-5
"""In a gap every pdf has at least this weight, so that a rare sound does not end it."""
PAUSE_IN_GAP_COST = 0.5
"""A gap's frame may be the best pause at this cost, which carries it over the stops in speech."""
WORST_FRAME_COST = 10
"""No frame costs more than this over a gap. Otherwise one odd phone would lose a right word."""
WORST_COST_FOR_TIMES = 100
"""Once all words are known to be said, only a click or the like needs a limit."""
UNKNOWN_FRAME_COST = 0.3
"""An unknown word pays what a gap does for a frame, so that it takes its sound however long."""
UNKNOWN_PAUSE_COST = 2
"""It gets over the pauses within a number, but leaves what follows a long pause to a gap."""
PAUSE_HANDICAP = 1.5
"""Before words are given up, pauses are lowered by this multiple of what the gap was."""
MOST_PAUSE_HANDICAP = 6
"""Any closer to `WORST_FRAME_COST`, and words would be drawn out over real pauses."""
LONGEST_SPOKEN_PHONE = 1.5
"""A phone that lasts more seconds is sung, or else has taken a pause."""
LEAD_OF_A_NOTE = 0.2
"""A sung phone beats a pause by far more than this share of the contrast, and a noise by less."""
HIDDEN_PAUSE_BONUS = 1
"""The pause then wins by this much a frame, as its HMM cannot always be in its best state."""

# Leaving the transcript.

FIRST_MISTAKE_COST = 25
"""In margins. Most false departures of right transcripts gain less, and most true ones more."""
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

# A loose transcript among other voices.

LEAST_UNSPOKEN_WORDS = 3
"""With this many unspoken words, a transcript has shown itself to be loose."""
WORDS_FOR_EACH_SKIP = 250
"""It must also have a skip in this many words, as one lost page says nothing about the rest."""
PAUSE_COST_IN_BABBLE = 0.25
"""Pauses that fit this much worse than any sound hold voices. Elsewhere the usual costs win."""
LOOSE_COST_SHARE = 0.7
"""Among voices, a loose transcript is searched again with this share of the costs of leaving it."""
LOOSE_WORD_COST_SHARE = 0.05
"""It pays this share of the costs for each skipped word and each frame of a gap."""
LOOSE_SPOKEN_WORD_COST = 15
"""Each of its spoken words pays this, as short ones fit the voices by chance."""
LOOSE_PAUSE_BONUS = 1
"""Its pauses gain this much a frame, or the voices in babble would say its unspoken words."""

# The verdict on a transcript.

LEAST_SHARE_IN_COMMON = 0.4
"""With less of its words and of the speech aligned, an utterance is held to its transcript."""
HOLDING_MARGIN = 10
"""For that the gap is lowered by this much more, which leaves it to nothing but stray sounds."""
TRUSTED_SHARE = 0.6
"""Counted by their confidences, the words of hardly any wrong transcript make up this share."""
TRUSTED_LOSS = 0.04
"""Wrong words lose more than this share of the contrast to any sound, and few right ones do."""
FEWEST_WORDS_TO_DOUBT = 4
"""A decoy must differ from the transcript in this many words to tell anything."""
MOST_SECONDS_A_WORD = 3
"""Fewer words are refused only if they were not heard, and the speech is far too long for them."""
WORDS_IN_A_PASSAGE = 40
"""A long transcript is tested in passages of this length, which need no legs."""
TESTED_PASSAGES = 4
"""This many are enough, and bound the time."""
SOME_LEAD = (0.1, 120)
"""Right words lead their decoy by this share of the contrast, less what chance can take away."""
CLEAR_LEAD = (0.3, 0)
"""Words that fit the model's own language lead by more than this."""
POOR_CONFIDENCE = 0.75
"""Hardly any right transcript has aligned words whose mean confidence is lower."""

# The search of a long utterance.

MOST_CELLS = 1 << 22
"""An utterance with no more frames times states is searched in one piece, and checked as short."""
FAST_WORDS_IN_A_STEP = 3
"""Fast speech has this many words between two waypoints."""
MOST_WORDS_IN_A_STEP = 24
"""This is more than anyone can say between two waypoints."""
LEGS = ((64, 32), (384, 100), (16_384, 60), (2048, 600), (512, 1e9))
"""A leg tries these in turn: the words of its window, and the seconds of speech that it may take.
The third finds a long unspoken passage, and the last waits out any untranscribed one."""
ANCHOR_LEAD = 1500
"""A path this far ahead has matched about twenty words, which no chance in a gap does."""
ANCHOR_LEAD_EACH_WORD = 10
"""Words that fit a gap by chance gain less than this, on average over the words passed."""

# Boundaries.

NEARBY_WORDS = 3
"""Paths further than this from the best one add nothing to a boundary's posterior."""
DECISIVE_COST = 20
"""With this reward, all paths that count leave the transcript where the best one does."""
BOUNDARY_REACH = 25
"""Paths further than this many frames from the best are another place, and not averaged in."""
DURATION_SPREAD = 0.4
"""A phone's duration deviates by about this share of its usual one."""
USUAL_RATE_FRAMES = 50
"""This many frames at the model's rate of speech steady that of a short utterance."""
MOST_FRAMES_OFF = 10
"""Any window leaves fewer frames over at the end of the audio that the features were made from."""
UNCERTAINTY_FOR_HINT_MS = 20
"""Where the boundaries are less certain than this on average, fMLLR gains 1.5 ms or more."""

# A word's confidence: a logistic regression, fitted with one word in twenty replaced.

CONFIDENCE_BIAS = 3.0
"""The fit gave 2.2. This stands for one wrong word in forty, at which few right ones are marked."""
CONFIDENCE_BY_SURPLUS = 0.57
"""This weighs what the word gains over the usual, in margins, divided by the root of its frames."""
CONFIDENCE_BY_LENGTH = 0.87
"""This weighs that root, as a long word does not reach the usual gain by chance."""
CONFIDENCE_BY_SHORTFALL = -0.45
"""This weighs the speaker's shortfall, as a model that does not know the speech is less sure."""
CONFIDENCE_BY_DEVIATION = -0.71
"""This weighs the logarithm of the edges' deviations, as a wrong word has no clear place."""
PROMPTED_CONFIDENCE = 0.5
"""A word that the search would rather have left out is as often wrong as right."""
USUAL_GAIN = 2.5
"""With little speech the usual gain is drawn toward this, or a lone word would be its own judge."""
USUAL_GAIN_FRAMES = 300
"""It counts as this many frames."""

# The doubts of the review page.

LEAST_CONFIDENCE = 0.75
"""A word under this is marked, which catches most replaced words and few right ones."""
UNKNOWN_WORD_CONFIDENCE = 0.5
"""An unknown word fits any speech, so its own confidence says little."""
UNTRANSCRIBED_WORDS_A_SECOND = 2.5
"""Speech that the transcript lacks counts as this many wrong words, as in ordinary talk."""

# Subtitles that are cut from running text.

LONGEST_CUE = (84, 7)
"""Two lines of 42 letters, shown for at most this many seconds, are what subtitlers allow."""
PAUSE_BETWEEN_CUES = 1
"""A cue ends at a pause of this many seconds, or else its last words would show too early."""

# Transcripts in TextGrids.

OWN_CHANNEL_DB = 6
"""A tier's speaker is heard on one channel alone if it is this much louder than every other."""
