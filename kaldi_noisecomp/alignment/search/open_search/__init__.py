"""This package aligns a transcript that may differ from the speech.

Its graph is *open*: between any two words a path may leave the transcript, for a *gap* of
untranscribed sound or to skip words. docs/alignment-method.md describes the whole method.
"""
