"""This module does the work of `best-paths`, which decodes to lattices of one path each."""

from __future__ import annotations

import logging

from kaldi_noisecomp.decoding.options import PassOptions
from kaldi_noisecomp.decoding.recogniser import Recogniser
from kaldi_noisecomp.io.kaldi.lattices import encode_linear_lattice
from kaldi_noisecomp.io.kaldi.tables import check_table, write_table

from .opening import Values, open_with_graph, outputs_for

log = logging.getLogger(__name__)


def best_paths(values: Values) -> None:
    """Decode the data, and write each utterance's best path to the `wspecifier`."""
    options = PassOptions.pick(values)
    with outputs_for(values) as outputs:
        check_table(values["wspecifier"], outputs)
        job, graph = open_with_graph(values, options, outputs)
        result = Recogniser(job, graph, options).run(keep_paths=True)
        with write_table(values["wspecifier"], outputs) as table:
            for key in job.corpus.data.utterances:
                path = result.paths[key]
                if len(path.transition_ids):
                    costs = path.graph_cost, path.acoustic_cost
                    lattice = encode_linear_lattice(path.words, path.transition_ids, *costs)
                    table.write(key, [lattice])
                else:
                    log.warning("the search found no path for '%s'", key)
    log.info("done: decoded %s", result.tally)
