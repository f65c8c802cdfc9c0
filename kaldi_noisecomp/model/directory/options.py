"""This module holds the options of a model directory, without NumPy so that `--help` is quick."""

from __future__ import annotations

from dataclasses import dataclass

from kaldi_noisecomp.base.settings import Settings, setting


@dataclass(frozen=True)
class ModelOptions(Settings):
    """These options say how to read a model directory and work out its front end."""

    mfcc_config: str = setting(
        "", "mfcc.conf or fbank.conf; by default the data directory's conf/, then ./conf/"
    )
    model: str = setting(
        "", "use this model alone: a name in the model directory, or an rxfilename"
    )
    pitch_dims: int = setting(
        -1, "dimensions appended to the features; -1 finds 0 or 3", low=-1, high=100
    )
    silence_phones: str = setting("", "such as 1:2:3; by default from the graph or phones.txt")
    train_data: str = setting("", "training data directory, for data-driven or a missing full.mat")
