"""A data directory's audio shared among jobs, so that no two have a speaker or a recording."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .data_dir import DataDir


def share_of(data: DataDir, job: int, jobs: int) -> DataDir:
    """`job` counts from 1. A share may be empty."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    first_in: dict[str, int] = {}
    links = [
        (number, first_in.setdefault(data.audio[key].recording or key, number))
        for number, keys in enumerate(data.speakers.values())
        for key in keys
    ]
    shape = (len(data.speakers),) * 2
    _, groups = connected_components(coo_matrix((np.ones(len(links)), np.array(links).T), shape))
    grouped = zip(data.speakers.items(), groups, strict=True)
    speakers = {name: keys for (name, keys), group in grouped if group % jobs == job - 1}
    audio = {key: data.audio[key] for keys in speakers.values() for key in keys}
    return replace(data, speakers=speakers, audio=audio)
