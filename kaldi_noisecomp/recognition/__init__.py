"""This package runs the decoding passes, estimates fMLLR and MLLR, and counts word errors."""
