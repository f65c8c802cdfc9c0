"""This module retrains a system in a single pass, on other features or a noisy training set.

Each frame keeps the Gaussian posteriors that it has under the trained model, and the Gaussians are
estimated again from a parallel version of the frame. It needs no Kaldi.
"""

from __future__ import annotations

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from kaldi_noisecomp import load_model_dir, write_model
from kaldi_noisecomp.base.arrays import as_float32
from kaldi_noisecomp.io.data.data_dir import read_data_dir
from kaldi_noisecomp.io.kaldi.tables import read_alignments
from kaldi_noisecomp.model.corpus.corpus import Corpus
from kaldi_noisecomp.model.features.bands import band_map
from kaldi_noisecomp.model.features.config import read_feature_config
from kaldi_noisecomp.model.gaussians.posteriors import aligned_posteriors

_PRIOR_FRAMES = 3  # of the pdf's own statistics, for Gaussians that few frames reach


def retrain(
    source: Path, data: Path, config: Path, parallel: Path, parallel_config: Path, out: Path
) -> None:
    """Write a model directory that is `source` as if it had been trained on `parallel`.

    Args:
        source: A model directory of deltas, with its graph and the alignments of `data`.
        data: Its training data, whose features `config` describes.
        parallel: The same utterances with the same lengths, described by `parallel_config`.
    """
    system = load_model_dir(source, config).final
    model, features = system.model, read_feature_config(parallel_config)
    front_end = replace(system.front_end, config=features, bands=band_map(features))
    assert model.transitions is not None
    ids = {
        k: ali for f in sorted(source.glob("ali.*.gz")) for k, ali in read_alignments(f"ark:{f}")
    }
    sums = np.zeros((model.num_gaussians, 1 + 2 * front_end.model_dim))
    originals = Corpus(read_data_dir(data), system.front_end)
    for speaker in Corpus(read_data_dir(parallel), front_end):
        original = originals.speaker(speaker.name)
        for key in filter(ids.__contains__, speaker.utterances):
            inputs = system.front_end.model_input(original.normalised(key))
            posteriors = aligned_posteriors(model, inputs, model.transitions.pdfs[ids[key]])
            shares = csr_array(
                (posteriors.values, (posteriors.gaussians, posteriors.frames)),
                (model.num_gaussians, len(inputs)),
            )
            frames = front_end.model_input(speaker.normalised(key)).astype(np.float64)
            sums += shares @ np.hstack([np.ones((len(frames), 1)), frames, frames**2])
    by_pdf = np.add.reduceat(sums, model.pdf_offsets[:-1]) + sums.sum(axis=0) / sums[:, 0].sum()
    sums += _PRIOR_FRAMES * (by_pdf / by_pdf[:, :1])[model.gaussian_pdfs]
    means, squares = np.split(sums[:, 1:] / sums[:, :1], 2, axis=1)
    out.mkdir(parents=True, exist_ok=True)
    write_model(
        model.with_gaussians(as_float32(means), as_float32(squares - means**2)), out / "final.mdl"
    )
    for name in ("cmvn_opts", "final.occs", "phones.txt", "tree"):
        shutil.copyfile(source / name, out / name)
    (out / "graph").unlink(missing_ok=True)
    (out / "graph").symlink_to((source / "graph").resolve())
