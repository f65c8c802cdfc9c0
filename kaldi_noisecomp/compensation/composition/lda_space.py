"""This module composes noise with an LDA+MLLT model.

Each Gaussian is lifted to the spliced window, noise is added to each frame, and the result is
projected back.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32, blocks
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.model.system import System

from .block import LEAST_FLOOR, Block, Response
from .update import Update
from .window import Window

_BLOCK_SIZE = 128


class _Clean(NamedTuple):
    """This tuple holds a block of clean Gaussians, both lifted and in the model's space."""

    frames: Array
    """The mean of each frame of the spliced window, (width, dim, gaussians)."""
    frame_variances: Array
    means: Array
    """The means in the model's space, (model dim, gaussians)."""
    variances: Array


class LdaSpace:
    """This space applies a method's `Response` to an LDA+MLLT model, block by block."""

    def __init__(
        self, system: System, update: Update, floor: float, order: int | None = None
    ) -> None:
        self._system, self._update, self._floor = system, update, max(floor, LEAST_FLOOR)
        self._window, model = Window(system, order), system.model
        self._spans = list(blocks(model.num_gaussians, _BLOCK_SIZE))
        self._clean = [
            _Clean(
                *self._window.lift(span),
                as_float32(model.means[span].T),
                as_float32(model.variances[span].T),
            )
            for span in self._spans
        ]

    def static_means(self) -> list[Array]:
        """Return the clean means of each block's spliced windows, (width, dim, gaussians)."""
        return [clean.frames for clean in self._clean]

    def compose(
        self, environment: Environment, respond: Callable[[Block], Response]
    ) -> AcousticModel:
        """Return the model adapted to `environment`, calling `respond` for each block."""
        model, update = self._system.model, self._update
        tables = self._window.tables(environment)
        to_slopes = self._window.to_slopes
        spread = self._window.variance_tables(tables) if update.variances else None
        means = np.empty((model.dim, model.num_gaussians), np.float32)
        variances = np.empty_like(means) if spread else model.variances.T
        first, second = np.triu_indices(len(to_slopes) + 1)
        for index, (span, clean) in enumerate(zip(self._spans, self._clean, strict=True)):
            heard = environment.through_channel(clean.frames)
            frame_variances = environment.variances_through_channel(clean.frame_variances)
            response = respond(Block(index, tables, heard, frame_variances))
            change = self._allowed(heard - clean.frames + tables.to_features @ response.rise)
            means[:, span] = clean.means + self._window.from_frames @ change.reshape(
                -1, change.shape[-1]
            )
            if spread:
                slopes = np.ones((len(to_slopes) + 1, change.shape[-1]), np.float32)
                slopes[:-1] = to_slopes @ response.share.mean(axis=0)
                jacobian = (spread.jacobian @ slopes).reshape(model.dim, model.dim, -1)
                total = np.einsum("ijg,jg->ig", np.square(jacobian, out=jacobian), clean.variances)
                total += spread.quadratic @ (slopes[first] * slopes[second])
                floor = self._floor * np.minimum(clean.variances, spread.noise)
                np.maximum(total, floor, out=variances[:, span])
        return model.with_gaussians(means.T, variances.T)

    def _allowed(self, change: Array) -> Array:
        """Return the part of a change of the window's means that `--update` allows.

        The change's mean over the window counts as static, and the rest as dynamic.
        """
        if self._update.static_means and self._update.dynamic_means:
            return change
        static = np.broadcast_to(change.mean(axis=0), change.shape)
        return as_float32(
            static * self._update.static_means + (change - static) * self._update.dynamic_means
        )
