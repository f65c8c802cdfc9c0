"""This module writes the data directory for the models of a method that changes the features."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from kaldi_noisecomp.base.progress import progress
from kaldi_noisecomp.compensation.job.corpus_environments import CorpusEnvironments
from kaldi_noisecomp.compensation.job.job import Job
from kaldi_noisecomp.io.data.data_dir import write_speaker_files
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.kaldi.tables import TableWriter


def export_data(job: Job, everyone: CorpusEnvironments, path: Path, outputs: Outputs) -> None:
    """Write the changed features and their CMVN statistics as a data directory at `path`."""
    with _table(path, "feats", outputs) as features, _table(path, "cmvn", outputs) as statistics:
        for environments in progress(everyone, len(everyone), "writing features", "speaker"):
            speaker = job.with_environments(environments)
            for key in speaker.lengths:
                features.write_matrix(key, speaker.features(key))
            statistics.write_matrix(speaker.name, speaker.cmvn_stats)
    write_speaker_files(job.corpus.data, path, outputs)
    config = job.model_dir.front_end.config
    outputs.write(path / "conf" / f"{config.kind}.conf", config.path.read_bytes())


@contextmanager
def _table(path: Path, name: str, outputs: Outputs) -> Iterator[TableWriter]:
    """Open the archive `<name>.ark` and its index `<name>.scp` for writing."""
    archive = path / f"{name}.ark"
    with outputs.file(archive) as stream, outputs.file(path / f"{name}.scp") as index:
        yield TableWriter(stream, os.path.abspath(archive), index, binary=True)
