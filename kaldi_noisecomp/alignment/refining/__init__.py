"""This package moves each boundary to where the sound changes, with a small learnt network.

Its weights were trained by `accuracy/refiner_training.py` on the Berlin Database of Emotional
Speech and its labels (Burkhardt, Paeschke, Rolfes, Sendlmeier and Weiss, "A Database of German
Emotional Speech"), which audEERING publishes under CC0 1.0. Start with `refiner`.
"""
