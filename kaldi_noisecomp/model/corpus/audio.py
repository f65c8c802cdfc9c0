"""This module opens the audio of a data directory, for the commands that need no model."""

from __future__ import annotations

from pathlib import Path

from kaldi_noisecomp.io.data.audio_selection import select_audio, select_audio_or_channel
from kaldi_noisecomp.io.data.data_dir import DataDir
from kaldi_noisecomp.io.kaldi.options import KaldiOptions, read_options
from kaldi_noisecomp.model.features.config import feature_config_candidates


def open_audio(
    data: DataDir, channel: int = -1, otherwise: int = -1
) -> tuple[DataDir, Path | None]:
    """Return the usable audio of `data`, and its feature configuration if it has one.

    The audio channel is the first that is set of: a segment's, `channel`, the configuration's and
    `otherwise`. A plain folder has no use for `otherwise`, as its channels are mixed.
    """
    config = next(filter(Path.is_file, feature_config_candidates(data)), None)
    options = read_options(config) if config else KaldiOptions()
    if channel < 0 <= otherwise:
        return select_audio_or_channel(data, options, otherwise), config
    return select_audio(data, options, None if channel < 0 else channel), config
