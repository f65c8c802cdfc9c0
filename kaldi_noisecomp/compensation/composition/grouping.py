"""This module clusters Gaussians into groups that share the costly part of adaptation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32
from kaldi_noisecomp.base.settings import setting
from kaldi_noisecomp.model.gaussians.clustering import group_means, kmeans
from kaldi_noisecomp.model.system import System

from .update import MethodOptions

_LARGEST_TREE = 4096  # bottom-up clustering needs the square of this in memory


@dataclass(frozen=True)
class GroupingOptions(MethodOptions):
    """These options choose how a method groups the model's Gaussians."""

    clustering: str = setting(
        "state",
        "group within each state, or blindly over the whole model into as many clusters",
        choices=("state", "kmeans", "bottom-up"),
    )


class Groups(NamedTuple):
    """This tuple assigns every Gaussian to a group, and names a representative for each group."""

    labels: Indices
    """The group of each Gaussian, from 0 up, (gaussians,)."""
    representatives: Indices
    """One Gaussian of each group, (groups,)."""


def group_gaussians(system: System, per_state: int, clustering: str) -> Groups:
    """Group the Gaussians by the Euclidean distance of their static means.

    This follows Cerisara et al., section 3.3. There are up to `per_state` groups for each pdf.
    """
    points = as_float32(system.static_means.T)
    if clustering == "state":
        return _within_states(system, points, per_state)
    count = int(system.model.pdf_sizes.clip(max=per_state).sum())
    ones = np.ones(len(points))
    labels = (
        kmeans(points, ones, count, 10) if clustering == "kmeans" else _bottom_up(points, count)
    )
    distances = np.square(points - group_means(points, ones, labels)[labels]).sum(axis=1)
    order = np.lexsort((distances, labels))
    return Groups(labels, order[np.unique(labels[order], return_index=True)[1]])


def _within_states(system: System, points: Array, per_state: int) -> Groups:
    """Group within each pdf: its heaviest Gaussians lead, and the rest join the nearest leader."""
    model, pdfs = system.model, system.model.gaussian_pdfs
    by_weight = np.lexsort((-model.weights, pdfs))
    first, last = model.pdf_offsets[pdfs], model.pdf_offsets[pdfs + 1] - 1
    leaders, nearest = by_weight[first], np.full(len(points), np.inf)
    for rank in range(min(per_state, int(model.pdf_sizes.max()))):
        candidates = by_weight[np.minimum(first + rank, last)]
        distances = np.square(points - points[candidates]).sum(axis=1)
        leaders = np.where(distances < nearest, candidates, leaders)
        nearest = np.minimum(nearest, distances)
    representatives, labels = np.unique(leaders, return_inverse=True)
    return Groups(labels, representatives)


def _bottom_up(points: Array, count: int) -> Indices:
    """Return the group of each point, for up to `count` groups made by Ward's method.

    Too large a set of points is first halved along its widest dimension.
    """
    if count >= len(points):
        return np.arange(len(points))
    if count == 1:
        return np.zeros(len(points), np.intp)
    if len(points) > _LARGEST_TREE:
        low, high = np.array_split(np.argsort(points[:, points.var(axis=0).argmax()]), 2)
        labels = np.empty(len(points), np.intp)
        labels[low] = _bottom_up(points[low], count // 2)
        labels[high] = _bottom_up(points[high], count - count // 2) + labels[low].max() + 1
        return labels
    from scipy.cluster.hierarchy import fcluster, linkage

    return np.unique(fcluster(linkage(points, "ward"), count, "maxclust"), return_inverse=True)[1]
