"""These are the constants of the fMLLR transforms, and of the passes that lead to them."""

PASSES = 2
"""A compensated first pass is good, so a third estimate gains next to nothing."""
UNADAPTED_PASSES = 4
"""An unadapted best path is poor: it takes four passes to match two on Kaldi's lattices."""
FIRST_BEAM_SHARE = 10 / 13
"""The first pass only gives alignments, and is narrowed as in `steps/decode_fmllr.sh`."""
FIRST_ACTIVE_SHARE = 2 / 7
"""That script keeps this share of the active states too."""
ITERATIONS = 40
"""The rows are updated this many times, as in `gmm-est-fmllr`."""
PRIOR_FRAMES = 700
"""With a few seconds of speech, a full transform would learn the first pass's errors."""
AMPLE_FRAMES = 2000
"""The prior fades out at this many frames of speech, where it would only hold the fit back."""
PRIOR_GAUSSIANS = 4000
"""This many of the model's Gaussians give the prior's statistics."""
KALDI_ROUNDS = 2
"""The transform for the clean model is estimated twice, as its first posteriors are borrowed."""

# Judging a transform that comes from a file.

JUDGED_FRAMES = 600
"""The two kinds of transform differ so much that this many frames tell them apart."""
JUDGED_UTTERANCES = 12
"""They come from this many utterances, so that no single one decides."""
TOLERATED_LOSS = 0.5
"""In log-likelihood a frame. A transform that loses less to the first pass may still be right."""
STALE_LOSS = 2.0
"""A prior holds ours back, so it may trail one of Kaldi's by this much and not be stale."""
