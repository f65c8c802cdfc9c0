"""This module composes noise with a model that reads static features and their deltas."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32, blocks
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.model.system import System

from .block import BLOCK_SIZE, LEAST_FLOOR, Block, EnvironmentTables, Response
from .update import Update


class DeltaSpace:
    """This space applies a method's `Response` to a model of statics and deltas, block by block."""

    def __init__(self, system: System, update: Update, floor: float) -> None:
        self._system, self._update, self._floor = system, update, max(floor, LEAST_FLOOR)
        size = max(64, BLOCK_SIZE * 16**2 // max(16, system.front_end.dim) ** 2)
        self._spans = list(blocks(system.model.num_gaussians, size))
        self._clean = [system.stream_gaussians(span) for span in self._spans]

    def static_means(self) -> list[Array]:
        """Return the clean static means of each block, (1, dim, gaussians)."""
        return [clean.means[:1] for clean in self._clean]

    def compose(
        self, environment: Environment, respond: Callable[[Block], Response]
    ) -> AcousticModel:
        """Return the model adapted to `environment`, calling `respond` for each block."""
        model, update, front_end = self._system.model, self._update, self._system.front_end
        noise_variance = environment.noise_variance[:, :, None]
        tables = EnvironmentTables(environment, environment.bands(front_end), noise_variance[0])
        shape = (front_end.context.num_streams, front_end.dim, model.num_gaussians)
        all_means, all_variances = np.empty((2, *shape), np.float32)
        for index, (span, clean) in enumerate(zip(self._spans, self._clean, strict=True)):
            heard = environment.variances_through_channel(clean.variances)
            block = Block(
                index,
                tables,
                environment.through_channel(clean.means[:1]),
                heard[0],
                environment.dynamics_through_channel(clean.means[1:]),
                heard,
                update.variances,
            )
            response = respond(block)
            means = all_means[:, :, span]
            if update.static_means:
                np.add(block.statics, tables.to_features @ response.rise, out=means[:1])
            else:
                means[0] = clean.means[0]
            means[1:] = _dynamic_means(block, response) if update.dynamic_means else clean.means[1:]
            if update.variances:
                variances = response.variances
                if variances is None:
                    variances = block.linear_variances(response.share[0])
                floor = np.minimum(heard, noise_variance)
                if self._floor != 1:
                    floor *= np.where(front_end.bands.is_spectral, self._floor, 0)[:, None]
                np.maximum(variances, floor, out=all_variances[:, :, span])
                if not (update.static_variances and update.dynamic_variances):
                    kept = slice(1, None) if update.static_variances else slice(0, 1)
                    all_variances[kept, :, span] = clean.variances[kept]
        return model.with_gaussians(
            all_means.reshape(model.dim, -1).T,
            all_variances.reshape(model.dim, -1).T if update.variances else model.variances,
        )


def _dynamic_means(block: Block, response: Response) -> Array:
    """Return the noisy means of the deltas, by the continuous-time approximation.

    That is Δy = (I - N) Δx, as the noise's deltas average zero.
    """
    assert block.dynamics is not None
    masked = block.tables.to_bands @ block.dynamics
    masked *= response.share
    if response.delta_rise is not None:
        masked[0] = -response.delta_rise
    return as_float32(block.dynamics - block.tables.to_features @ masked)
