"""This module detects models trained with Kaldi's online CMVN, which uses a sliding window."""

from __future__ import annotations

import logging
from pathlib import Path

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.kaldi.options import read_options_if_present
from kaldi_noisecomp.model.features.cmvn import Cmvn

log = logging.getLogger(__name__)

ONLINE_MODEL = "final.oalimdl"
"""What `steps/online/prepare_online_decoding.sh` leaves in place of `final.alimdl`."""

_CONFIGS = ("conf/online_cmvn.conf", "online_cmvn.conf")
_WINDOW_OPTIONS = ("cmn-window", "speaker-frames", "global-frames", "min-cmn-window", "center")


def refuse_online_cmvn(path: Path) -> None:
    """Raise an error if the directory's files say that `final.mdl` was trained with online CMVN.

    The channel would drift with the window, and an environment has one channel for a speaker.
    """
    options = read_options_if_present(path / "cmvn_opts")
    signs = [f"--{name} in cmvn_opts" for name in _WINDOW_OPTIONS if name in options]
    markers = ["online_cmvn", "online_cmvn_opts"]
    if not (path / ONLINE_MODEL).exists():  # if it exists, final.mdl has per-speaker CMVN
        markers += _CONFIGS
    signs += [name for name in markers if (path / name).is_file()]
    if signs:
        raise NoiseCompError(
            f"{path} has {signs[0]}, so its model was trained with online CMVN, which is not "
            "supported. Pass a model trained with apply-cmvn, or remove that to use each "
            "speaker's CMVN anyway."
        )


def check_online_model(path: Path, cmvn: Cmvn) -> None:
    """Warn that `ONLINE_MODEL` gets the speaker's CMVN, or refuse it if that would not fit."""
    for config in filter(Path.is_file, (path / name for name in _CONFIGS)):
        online = Cmvn.from_options(read_options_if_present(config))
        if (online.means, online.variances) != (cmvn.means, cmvn.variances):
            raise NoiseCompError(
                f"{path / ONLINE_MODEL} was trained with online {online} ({config}), but "
                f"final.mdl with {cmvn}. Pass the directory that this one was prepared from."
            )
    log.warning(
        "using %s, which was trained with online CMVN. It gets each speaker's CMVN here, so "
        "results differ a little from those of Kaldi's online decoder",
        path / ONLINE_MODEL,
    )
