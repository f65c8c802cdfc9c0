"""This package guesses how the words sound that a dictionary lacks, from that dictionary alone.

The model is that of Bisani and Ney, "Joint-Sequence Models for Grapheme-to-Phoneme Conversion". A
*graphone* is one letter with the phones that it stands for, which may be none.
"""
