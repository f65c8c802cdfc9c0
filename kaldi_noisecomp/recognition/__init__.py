"""Search, fMLLR, MLLR and scoring."""
