"""This module writes lattices of one path, in Kaldi's text form."""

from __future__ import annotations

from collections.abc import Sequence

from kaldi_noisecomp.base.arrays import Indices


def encode_linear_lattice(
    words: Sequence[int], transition_ids: Indices, graph_cost: float, acoustic_cost: float
) -> bytes:
    """Encode one path as a compact lattice, as it follows its key in a text archive.

    The first arc carries all the frames and costs.
    """
    whole = f"{graph_cost:.7g},{acoustic_cost:.7g},{'_'.join(map(str, transition_ids.tolist()))}"
    labels = list(words) or [0]
    arcs = (f"{n} {n + 1} {word} {'0,0,' if n else whole}\n" for n, word in enumerate(labels))
    return f"\n{''.join(arcs)}{len(labels)} 0,0,\n\n".encode()
