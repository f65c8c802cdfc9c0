"""This package finds a transcript's path, through Kaldi's graph or through an open one."""
