"""This package estimates a speaker's fMLLR and MLLR, and judges transforms from a file."""
