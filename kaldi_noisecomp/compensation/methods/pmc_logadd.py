"""This module implements PMC with the log-add or the log-max approximation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.constants import compensation as tuned
from kaldi_noisecomp.base.settings import setting
from kaldi_noisecomp.compensation.composition.block import Block, Response
from kaldi_noisecomp.compensation.environment.mismatch import gap_between, log_add

from .pmc import Pmc, PmcOptions


@dataclass(frozen=True)
class LogAddOptions(PmcOptions):
    """These options choose among the variants of log-add PMC."""

    log_max: bool = setting(False, "take the larger of speech and noise in place of their sum")
    remove_training_noise: bool = setting(
        False, "first subtract the noise that the silence pdfs hold (Cerisara et al., Eq. 1)"
    )


def replace_noise(gap: Array, reference_gap: Array, log_max: bool = False) -> tuple[Array, Array]:
    """Return the rise and share of each band when the test noise replaces the training noise.

    The rise is log(Ṡ - N_ref + N_tar) - log Ṡ (Cerisara et al., Eq. 1), and the share is its slope
    in log N_tar.
    """
    speech = np.log(np.maximum(-np.expm1(np.minimum(reference_gap, 0)), tuned.LEAST_SPEECH))
    rise, share = (_log_max if log_max else log_add)(gap - speech)
    return rise + speech, share


def _log_max(gap: Array) -> tuple[Array, Array]:
    """Return the rise and share as `log_add` does, but with the louder source masking the other."""
    return np.maximum(gap, 0), (gap > 0).astype(gap.dtype)


class PmcLogAdd(Pmc):
    """This method does parallel model combination from the means alone, ignoring their spread."""

    Options = LogAddOptions
    default_update = "static-means"

    def operations(self) -> int:
        """Return the operation count of Cerisara et al., Eq. 9."""
        return 6 * self.system.model.num_gaussians * self.system.front_end.dim**2

    def respond(self, block: Block) -> Response:
        if not self.options.remove_training_noise:
            return Response(*(_log_max if self.options.log_max else log_add)(block.gap()))
        environment = block.tables.environment
        reference = environment.through_channel(self.system.training_noise[:, None])
        below = gap_between(block.tables.bands, reference, block.statics, environment.exponent)
        return Response(*replace_noise(block.gap(), below, self.options.log_max))
