"""This wing reads and writes files: plain ones, Kaldi's, audio, and whole data directories.

Start with `data.data_dir`, which indexes a corpus, and `files.outputs`, through which every file
is written. Nothing here knows what a model computes.
"""
