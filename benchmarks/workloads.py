"""This module grows models of any size and data of any length from the given ones."""

from __future__ import annotations

import shutil
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from kaldi_noisecomp import read_model, write_matrices, write_model
from kaldi_noisecomp.io.kaldi.graph import read_graph_arcs
from kaldi_noisecomp.model.corpus.corpus import Corpus
from kaldi_noisecomp.model.directory.model_dir import MODEL_FILES


def resized_model_dir(source: Path, gaussians: int, out: Path) -> Path:
    """Copy a model directory, with its model grown to `gaussians` Gaussians.

    Every pdf grows in proportion, by perturbed copies of its Gaussians.
    """
    out.mkdir()
    for file in [*(source / name for name in MODEL_FILES), *source.glob("ali.*.gz")]:
        if file.exists() and file.name not in ("final.mdl", "final.alimdl"):
            shutil.copyfile(file, out / file.name)
    model = read_model(source / "final.mdl")
    offsets = model.pdf_offsets * (gaussians - model.num_pdfs) // model.num_gaussians
    offsets += np.arange(len(offsets))
    pdfs = np.repeat(np.arange(model.num_pdfs), np.diff(offsets))
    parents = (
        model.pdf_offsets[pdfs] + (np.arange(gaussians) - offsets[pdfs]) % model.pdf_sizes[pdfs]
    )
    weights, variances = model.weights[parents], model.variances[parents]
    jitter = np.random.default_rng(0).standard_normal(variances.shape, np.float32)
    grown = replace(
        model,
        weights=weights / np.add.reduceat(weights, offsets[:-1])[pdfs],
        means=model.means[parents] + 0.2 * np.sqrt(variances) * jitter,
        variances=variances,
        pdf_offsets=offsets,
    )
    write_model(grown, out / "final.mdl")
    return out


def enlarged_graph_dir(source: Path, megabytes: int, kind: str, out: Path) -> Path:
    """Copy a graph directory, repeating the graph to `megabytes` as a `const` or `vector` FST.

    Only the first copy is reachable.
    """
    shutil.copytree(
        source, out, copy_function=shutil.copyfile, ignore=shutil.ignore_patterns("*.fst")
    )
    out.chmod(0o755)
    graph = read_graph_arcs(source / "HCLG.fst")
    states, arcs, counts = graph.num_states, graph.arcs.copy(), np.diff(graph.firsts)
    copies = -(-megabytes * 2**20 // ((20 if kind == "const" else 12) * states + arcs.nbytes))
    table = np.zeros((states, 5), np.uint32)
    table[:, 0], table[:, 2] = graph.finals.view(np.uint32), counts
    sizes = (2, 0, 3, graph.start, copies * states, copies * len(arcs))
    with open(out / "HCLG.fst", "wb") as file:
        names = (len(kind), kind.encode(), 8, b"standard")
        file.write(struct.pack(f"<ii{len(kind)}si8siiQqqq", 2125659606, *names, *sizes))
        for copy in range(copies if kind == "const" else 0):
            table[:, 1] = graph.firsts[:-1] + copy * len(arcs)
            file.write(table.tobytes())
        for _ in range(copies):
            words = arcs.view(np.uint32)
            if kind == "vector":
                words = np.insert(
                    words,
                    np.repeat(4 * graph.firsts[:-1].astype(int), 3),
                    table[:, [0, 2, 3]].ravel(),
                )
            file.write(words.tobytes())
            arcs["to"] += states
    return out


def repeated_data_dir(corpus: Corpus, copies: int, out: Path) -> Path:
    """Write a data directory that has each speaker `copies` times over, under new names."""
    utterances = {
        f"{copy}-{key}": (f"{copy}-{speaker.name}", speaker.features(key))
        for speaker in corpus
        for key in speaker.utterances
        for copy in range(copies)
    }
    return _data_dir(utterances, out)


def one_recording(corpus: Corpus, minutes: int, out: Path) -> Path:
    """Write a data directory of one utterance, which repeats the corpus's frames for `minutes`."""
    frames = np.concatenate(
        [speaker.features(key) for speaker in corpus for key in speaker.utterances]
    )
    return _data_dir({"long": ("long", np.resize(frames, (6000 * minutes, frames.shape[1])))}, out)


def _data_dir(utterances: dict[str, tuple[str, np.ndarray]], out: Path) -> Path:
    features = ((key, frames) for key, (_, frames) in utterances.items())
    write_matrices(f"ark,scp:{out}/feats.ark,{out}/feats.scp", features)
    (out / "utt2spk").write_text(
        "".join(f"{key} {name}\n" for key, (name, _) in utterances.items())
    )
    return out
