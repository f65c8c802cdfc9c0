"""This module defines the arcs of an open graph, which are rows of one array."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices

GAP = -1
"""This stands for untranscribed sound, in place of a phone or a pdf."""
NO_FRAME = -2
"""This stands in place of a pdf on the arcs that take no frame."""
NO_PHONE = -1

ARC = np.dtype(
    [("source", "i4"), ("to", "i4"), ("cost", "f4"), ("pdf", "i4"), ("phone", "i4"), ("step", "i4")]
)
"""`phone` is a place in `OpenGraph.phones`, on the arc that enters it and on those of its HMM.
`step` is the place of such an arc in its HMM."""


def make_arcs(
    sources: Indices, targets: Indices, costs: Array | float, pdfs: Indices | int = NO_FRAME
) -> Array:
    """Return arcs that belong to no phone. By default they take no frame."""
    arcs = np.zeros(len(sources), ARC)
    arcs["source"], arcs["to"], arcs["cost"] = sources, targets, costs
    arcs["pdf"], arcs["phone"] = pdfs, NO_PHONE
    return arcs


def joined(parts: Sequence[Array]) -> Array:
    """Concatenate arcs as plain bytes, since NumPy would compare the fields of every part."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(ARC)


def distinct(arcs: Array) -> Array:
    """Keep one arc for each pair of states, since forward-backward would count every copy."""
    pairs = arcs["source"].astype(np.int64) << 32 | arcs["to"]
    return arcs[np.unique(pairs, return_index=True)[1]]
