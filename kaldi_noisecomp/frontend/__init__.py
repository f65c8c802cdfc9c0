"""What made the features: filterbank and cepstrum, CMVN, and deltas or splicing with LDA."""
