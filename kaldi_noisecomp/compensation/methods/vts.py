"""This module implements vector Taylor series (VTS) compensation.

See Moreno, Raj and Stern, and Acero et al.
"""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, ClassVar

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.constants import compensation as tuned
from kaldi_noisecomp.base.errors import NoiseCompError, numba_failures
from kaldi_noisecomp.base.settings import setting
from kaldi_noisecomp.compensation.composition.babble import BabbleNarrower, pauses_alone
from kaldi_noisecomp.compensation.composition.block import Block, Response
from kaldi_noisecomp.compensation.composition.update import MethodOptions
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.mismatch import expected_log_add, log_add
from kaldi_noisecomp.compensation.environment.quiet import for_filterbanks
from kaldi_noisecomp.io.kaldi.model import AcousticModel, NaturalParameters
from kaldi_noisecomp.io.kaldi.model_writer import ModelEncoder, Pieces

from .method import Composition

if TYPE_CHECKING:
    from kaldi_noisecomp.compensation.composition.fused.vts import FusedVts

log = logging.getLogger(__name__)

# Gaussians to adapt in one run before the fused kernel saves a second, well over Numba's loading.
_BREAK_EVEN = {"deltas": 2_000_000, "lda": 400_000}


@dataclass(frozen=True)
class VtsOptions(MethodOptions):
    """These options choose the linearisation, the handling of babble and the kernel of VTS."""

    linearisation: str = setting(
        "statistical",
        "average the mismatch function and its slope over the Gaussian, or take them at its mean",
        choices=("statistical", "taylor"),
    )
    steady_babble: bool = setting(
        True, "narrow the phones where the noise fluctuates as speech does; off in align"
    )
    kernel: str = setting(
        "auto",
        "the fused kernel is faster but slow to load; auto takes it for long runs",
        choices=("auto", "numpy", "fused"),
    )


class Vts(Composition):
    """This method adapts all means and variances by VTS, and is the most accurate one here."""

    Options = VtsOptions
    uses_warp = True
    aligning_defaults: ClassVar = {"steady-babble": False}  # it stretches phones into the pauses

    def prepare(self) -> None:
        self._fused: FusedVts | None = None
        self._can_fuse, self._is_whole = all(self.update), True
        if self.options.kernel != "fused":
            super().prepare()
        elif self._can_fuse:
            self._fuse()
        else:
            raise NoiseCompError("--kernel fused needs --update all.")

    def expect(self, adaptations: int) -> None:
        """Switch to the fused kernel, under `--kernel auto`, if the work will repay loading it."""
        least = _BREAK_EVEN["lda" if self.system.lifting else "deltas"]
        is_long = adaptations * self.system.model.num_gaussians >= least
        if self.options.kernel == "auto" and self._can_fuse and is_long and not self._fused:
            try:
                self._fuse()
            except NoiseCompError as error:
                log.warning("%s Using the slower NumPy kernel", error)
                self._can_fuse = False
            else:
                del self.space
                vars(self).pop("_pauses", None)

    @property
    def share_order(self) -> int | None:
        return None if self.options.linearisation == "taylor" else tuned.SMOOTH_SHARE_ORDER

    def respond(self, block: Block) -> Response:
        if self.options.linearisation == "taylor":
            return Response(*log_add(block.gap()))
        return Response(*expected_log_add(block.gap(), block.gap_variance()))

    def adapt(self, environment: Environment) -> AcousticModel:
        environment = self._in_faint_noise(environment)
        for_speech = self._for_speech(environment)
        model = self._fused.adapt(for_speech) if self._fused else super().adapt(for_speech)
        if for_speech is not environment:
            method, which = self._pauses
            pauses = method.adapt(environment)
            model.means[which], model.variances[which] = pauses.means, pauses.variances
        return model

    def encode(self, environment: Environment, encoder: ModelEncoder) -> Pieces | None:
        if self._fused is None:
            return None
        return encoder.encode_from(self.system.model.weights, partial(self._fill, environment))

    def _fill(self, environment: Environment, out: NaturalParameters) -> None:
        """Write the adapted model into an encoder's buffers, with the fused kernel."""
        assert self._fused is not None
        environment = self._in_faint_noise(environment)
        for_speech = self._for_speech(environment)
        self._fused.fill(for_speech, out)
        if for_speech is not environment:
            method, which = self._pauses
            pauses = NaturalParameters(*(whole[which] for whole in out))
            method._fill(environment, pauses)
            for whole, part in zip(out, pauses, strict=True):
                whole[which] = part

    def _in_faint_noise(self, environment: Environment) -> Environment:
        """Keep a faint noise from narrowing the Gaussians of a model that reads the bands directly.

        Neighbouring bands of speech move together, so each would count that narrowing again.
        """
        system = self.system
        reads_bands = system.front_end.config.kind == "fbank" and not system.lifting
        if not (reads_bands and self._is_whole and self.options.variance_floor):
            return environment
        return for_filterbanks(system, environment, self._usual_variance)

    @cached_property
    def _usual_variance(self) -> Array:
        return self.system.stream_gaussians().variances @ self.system.gaussian_priors

    def _for_speech(self, environment: Environment) -> Environment:
        """Return the environment for speech pdfs: the same object, unless babble is narrowed."""
        is_plain = self.options.linearisation == "taylor" or not all(self.update)
        if is_plain or not self.options.steady_babble:
            return environment
        return self._narrower.for_speech(environment)

    @cached_property
    def _narrower(self) -> BabbleNarrower:
        return BabbleNarrower(self.system)

    @cached_property
    def _pauses(self) -> tuple[Vts, Indices]:
        """Return a `Vts` for only the Gaussians of pauses, and their indices in the model.

        Pauses are adapted to babble's full variance, whereas speech gets a narrowed one.
        """
        system, which = pauses_alone(self.system)
        kernel = "fused" if self._fused else "numpy"
        pauses = Vts(system, replace(self.options, steady_babble=False, kernel=kernel))
        pauses._is_whole = False
        return pauses, which

    def _fuse(self) -> None:
        """Load the fused kernel, or raise `NoiseCompError` if Numba fails."""
        softening = 0 if self.options.linearisation == "taylor" else tuned.SOFTENING
        with numba_failures("the fused kernel"):
            from kaldi_noisecomp.compensation.composition.fused.vts import FusedVts

            self._fused = FusedVts(
                self.system, self.options.variance_floor, softening, self.share_order
            )
