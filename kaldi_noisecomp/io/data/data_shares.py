"""This module shares out a data directory's audio among parallel jobs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .data_dir import DataDir


def share_of(data: DataDir, job: int, jobs: int) -> DataDir:
    """Return the share of `data` for job number `job`, from 1, of `jobs`. It may be empty.

    No two shares have a speaker or a recording in common.
    """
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
