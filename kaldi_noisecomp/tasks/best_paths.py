"""This module does the work of `best-paths`, which decodes to lattices of one path each."""

from __future__ import annotations

import logging

from kaldi_noisecomp.decoding.options import PassOptions
from kaldi_noisecomp.decoding.recogniser import Recogniser
from kaldi_noisecomp.io.kaldi.lattices import encode_linear_lattice
from kaldi_noisecomp.io.kaldi.tables import check_table, write_table

from .opening import open_with_graph, outputs_for
from .request import Request

log = logging.getLogger(__name__)


def best_paths(request: Request, wspecifier: str, options: PassOptions) -> None:
    """Decode the data, and write each utterance's best path to the `wspecifier`."""
    with outputs_for(request) as outputs:
        check_table(wspecifier, outputs)
        job, graph = open_with_graph(request, options, outputs)
        result = Recogniser(job, graph, options).run(keep_paths=True)
        with write_table(wspecifier, outputs) as table:
            for key in job.corpus.data.utterances:
                path = result.paths[key]
                if len(path.transition_ids):
                    costs = path.graph_cost, path.acoustic_cost
                    lattice = encode_linear_lattice(path.words, path.transition_ids, *costs)
                    table.write(key, [lattice])
                else:
                    log.warning("the search found no path for '%s'", key)
    log.info("done: decoded %s", result.tally)
