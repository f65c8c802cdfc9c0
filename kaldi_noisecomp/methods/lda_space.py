"""Composition for LDA+MLLT models, through the spliced window.

Means are lifted to the window, compensated frame by frame and projected back. Variances use one
Jacobian for the whole window, that of the frames' mean share: the projected Jacobian is then
linear in the bands' shares, and a Gaussian costs two matrix products in place of 700,000
multiplications of its own.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array, blocks, single
from ..environment.environment import Environment
from ..frontend.system import System
from ..io.model import AcousticModel
from .block import LEAST_FLOOR, Block, Response, Scene
from .method import Update

_BLOCK_SIZE = 128


class _Clean(NamedTuple):
    frames: Array
    """(width, dim, gaussians)"""
    frame_variances: Array
    means: Array
    """(model dim, gaussians)"""
    variances: Array


class _VarianceTables(NamedTuple):
    """Functions of the slopes a = (1, share), (bands + 1,)."""

    jacobian: Array
    """(model dim², bands + 1): times a, the Jacobian within the model's space."""
    quadratic: Array
    """(model dim, pairs): times the products aᵢaⱼ, the variance from noise and the residual."""
    noise: Array
    """The variance of noise alone, (model dim, 1)."""


class LdaSpace:
    def __init__(self, system: System, update: Update, floor: float) -> None:
        front_end, model = system.front_end, system.model
        assert front_end.projection is not None
        self._system, self._update, self._floor = system, update, max(floor, LEAST_FLOOR)
        filters, matrix = front_end.context.filters, front_end.projection.matrix
        to_frames = single(np.linalg.inv(filters))
        self._projection = matrix.reshape(model.dim, len(filters), front_end.dim)
        self._from_frames = single(matrix @ np.kron(filters, np.eye(front_end.dim)))
        self._stream_weights = np.square(to_frames).mean(axis=0)
        self._spans = list(blocks(model.num_gaussians, _BLOCK_SIZE))
        self._clean = []
        for span in self._spans:
            means, variances = system.stream_gaussians(span)
            frames = np.tensordot(to_frames, means, 1)
            frame_variances = np.tensordot(self._stream_weights, variances, 1)
            own = (single(model.means[span].T), single(model.variances[span].T))
            self._clean.append(_Clean(frames, frame_variances, *own))

    def static_means(self) -> list[Array]:
        """Each block's, (width, dim, gaussians)."""
        return [clean.frames for clean in self._clean]

    def compose(
        self, environment: Environment, respond: Callable[[Block], Response]
    ) -> AcousticModel:
        model, update = self._system.model, self._update
        noise_frame_variance = (self._stream_weights @ environment.noise_variance)[:, None]
        bands = environment.bands(self._system.front_end)
        scene = Scene(environment, bands, noise_frame_variance)
        tables = self._variance_tables(scene) if update.variances else None
        means = np.empty((model.dim, model.num_gaussians), np.float32)
        variances = np.empty_like(means) if tables else model.variances.T
        first, second = np.triu_indices(bands.num_bands + 1)
        for index, (span, clean) in enumerate(zip(self._spans, self._clean, strict=True)):
            heard = environment.through_channel(clean.frames)
            frame_variances = environment.variances_through_channel(clean.frame_variances)
            response = respond(Block(index, scene, heard, frame_variances))
            change = self._allowed(heard - clean.frames + scene.to_features @ response.rise)
            means[:, span] = clean.means + self._from_frames @ change.reshape(-1, change.shape[-1])
            if tables:
                slopes = np.ones((bands.num_bands + 1, change.shape[-1]), np.float32)
                np.mean(response.share, axis=0, out=slopes[1:])
                jacobian = (tables.jacobian @ slopes).reshape(model.dim, model.dim, -1)
                total = np.einsum("ijg,jg->ig", np.square(jacobian, out=jacobian), clean.variances)
                total += tables.quadratic @ (slopes[first] * slopes[second])
                floor = self._floor * np.minimum(clean.variances, tables.noise)
                np.maximum(total, floor, out=variances[:, span])
        return model.with_gaussians(means.T, variances.T)

    def _allowed(self, change: Array) -> Array:
        """The static part of a change of the window is its mean; the rest is dynamic."""
        if self._update.static_means and self._update.dynamic_means:
            return change
        static = np.broadcast_to(change.mean(axis=0), change.shape)
        return single(
            static * self._update.static_means + (change - static) * self._update.dynamic_means
        )

    def _variance_tables(self, scene: Scene) -> _VarianceTables:
        lifting, bands, environment = self._system.lifting, scene.bands, scene.environment
        assert lifting is not None
        model_dim, streams, dim = self._projection.shape
        sources = np.hstack([lifting.matrix, lifting.residual]).reshape(streams, dim, -1)
        if environment.scale is not None:
            sources = sources * environment.scale[:, None]
        # What a unit of each band's share takes from the speech and gives to the noise.
        from_bands = (self._projection @ bands.to_features).transpose(0, 2, 1)
        by_band = from_bands.transpose(1, 0, 2) @ (bands.to_bands @ sources).transpose(1, 0, 2)
        unmasked = self._projection.reshape(model_dim, -1) @ sources.reshape(streams * dim, -1)
        speech = np.concatenate([unmasked[None], -by_band]).transpose(1, 2, 0)
        residual = speech[:, model_dim:]
        quadratic = residual.transpose(0, 2, 1) @ residual
        band_noise = (bands.to_bands * environment.noise_variance[:, None, :]) @ bands.to_bands.T
        quadratic[:, 1:, 1:] += np.einsum("dbs,dcs,sbc->dbc", from_bands, from_bands, band_noise)
        first, second = np.triu_indices(bands.num_bands + 1)
        return _VarianceTables(
            single(speech[:, :model_dim]).reshape(model_dim**2, -1),
            single(quadratic[:, first, second] * np.where(first == second, 1, 2)),
            np.tensordot(np.square(self._projection), environment.noise_variance, 2)[:, None],
        )
