"""This module implements Jacobian adaptation (Sagayama et al.).

It follows Eq. 2-3 of Cerisara, Junqua and Rigazio.

J = F diag(N_ref / (S + N_ref)) F* is kept as its diagonal: 23 numbers in place of 169, and one
matrix product adapts every Gaussian.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.base.settings import setting
from kaldi_noisecomp.compensation.composition.block import Block, Response
from kaldi_noisecomp.compensation.composition.update import MethodOptions, Update
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.mismatch import gap_between
from kaldi_noisecomp.compensation.environment.options import EstimateKind
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.model.features.bands import DB_PER_LOG_POWER, BandMap

from .method import Composition


@dataclass(frozen=True)
class JacobianOptions(MethodOptions):
    """These options give the training noise, and how far below it the test noise may count."""

    reference_noise: str = setting(
        "", "static features of the training noise, joined by commas; by default the silence pdfs'"
    )
    max_denoising: float = setting(
        0.0, "dB by which a band of the test noise may count as below the training noise", low=0
    )


class _Shares(NamedTuple):
    """This tuple caches N_ref / (S + N_ref), (frames, bands, gaussians).

    `key` identifies the exponent and the band map that the values were computed for.
    """

    values: Array
    key: tuple[bytes, ...]


class Jacobian(Composition):
    """This method shifts the means linearly in the change from training noise to test noise."""

    Options: ClassVar[type[JacobianOptions]] = JacobianOptions
    default_update = "static-means"
    estimate_kind = EstimateKind(is_averaged=False)

    def prepare(self) -> None:
        super().prepare()
        self._reference = self._reference_noise()[:, None]
        self._frames = np.concatenate(self.space.static_means(), axis=2)
        self._edges = np.cumsum([0, *(part.shape[2] for part in self.space.static_means())])
        self._means = as_float32(self.system.model.means.T)
        self._shares = _Shares(np.zeros(0), ())
        dim = self.system.front_end.dim
        self.shares(Environment(np.zeros(dim), np.zeros(dim), np.ones(dim)))

    def boosted(self, shares: Array) -> Array:
        """Return the diagonal of the Jacobian, given the reference noise's share of each band."""
        return shares

    def operations(self) -> int:
        """Return the operation count of Eq. 10."""
        return 2 * self.system.model.num_gaussians * self.system.front_end.dim**2

    def shares(self, environment: Environment) -> Array:
        """Return the diagonal of each Gaussian's Jacobian, (frames, bands, gaussians).

        The paper computes this at training time, and we cache it. Only models with log energy or
        `--norm-vars` need it again for each speaker.
        """
        bands = self._clean_bands(environment)
        parts = (environment.exponent, bands.to_bands, bands.energy_weights)
        key = tuple(np.asarray(part, np.float32).tobytes() for part in parts if part is not None)
        if key != self._shares.key:
            gap = gap_between(bands, self._reference, self._frames, environment.exponent)
            self._shares = _Shares(self.boosted(np.exp(gap.clip(-30, 0))), key)
        return self._shares.values

    def noise_change(self, environment: Environment) -> Array:
        """Return the change from training to test noise, γ F* (C(N_tar) - C(N_ref)), (bands,)."""
        change = gap_between(
            environment.bands(self.system.front_end),
            environment.noise_mean[:, None],
            environment.through_channel(self._reference),
            environment.exponent,
        )
        return as_float32(
            change[:, 0].clip(-environment.exponent * self.options.max_denoising / DB_PER_LOG_POWER)
        )

    def static_shifts(self, environment: Environment, out: Array | None = None) -> Array:
        """Return the static means' shifts, Eq. 2 less its first term, (frames, dim, gaussians)."""
        to_features = environment.bands(self.system.front_end).to_features / environment.exponent
        scaled = to_features * self.noise_change(environment)
        return np.asarray(np.matmul(scaled, self.shares(environment), out=out))

    def adapt(self, environment: Environment) -> AcousticModel:
        is_plain = self.system.lifting is None and environment.scale is None
        if not is_plain or self.update != Update(True, False, False, False):
            self._shifts = self.static_shifts(environment)
            return super().adapt(environment)
        means, dim = np.empty_like(self._means), self.system.front_end.dim
        statics = self.static_shifts(environment, out=means[None, :dim])[0]
        statics += self._means[:dim]
        statics += environment.channel[:, None]
        means[dim:] = self._means[dim:]
        return self.system.model.with_gaussians(means.T, self.system.model.variances)

    def respond(self, block: Block) -> Response:
        """Return the block's shifts as rises of the bands, with the noise shares that they imply.

        The papers stop at static means. The other parameters follow from those shares.
        """
        span = slice(self._edges[block.index], self._edges[block.index + 1])
        rise = block.tables.to_bands @ self._shifts[:, :, span]
        return Response(rise, -np.expm1(-rise.clip(0, 20)))

    def _clean_bands(self, environment: Environment) -> BandMap:
        """Return the band map for clean means, which includes the environment's scale."""
        bands = environment.bands(self.system.front_end)
        if environment.scale is None:
            return bands
        return replace(bands, to_bands=bands.to_bands * environment.scale)

    def _reference_noise(self) -> Array:
        """Return N_ref as static features, from `--reference-noise` or else from the model."""
        given, dim = self.options.reference_noise, self.system.front_end.dim
        if not given:
            return self.system.training_noise
        try:
            values = np.array([float(word) for word in given.split(",")])
        except ValueError:
            values = np.zeros(0)
        if len(values) != dim or not (np.abs(values) < 1e6).all():
            raise NoiseCompError(f"--reference-noise needs {dim} numbers, joined by commas.")
        return as_float32(values)
