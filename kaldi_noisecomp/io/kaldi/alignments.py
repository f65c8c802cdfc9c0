"""This module checks an alignment from a file before it is used."""

from __future__ import annotations

from kaldi_noisecomp.base.arrays import Indices
from kaldi_noisecomp.base.errors import NoiseCompError

from .model import AcousticModel


def aligned_pdfs(model: AcousticModel, key: str, ids: Indices, frames: int, source: str) -> Indices:
    """Check an alignment against the model and its utterance's length; return each frame's pdf."""
    assert model.transitions is not None
    if len(ids) != frames:
        raise NoiseCompError(
            f"{source}: the alignment of '{key}' has {len(ids)} frames, but its features have "
            f"{frames}. Align these features."
        )
    if frames and not 1 <= ids.min() <= ids.max() <= model.transitions.num_ids:
        raise NoiseCompError(
            f"{source}: the alignment of '{key}' has transition-ids outside the model's 1 to "
            f"{model.transitions.num_ids}. Align with this model."
        )
    return model.transitions.pdfs[ids]
