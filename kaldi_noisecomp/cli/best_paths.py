"""`best-paths`: a decoding pass for a script, with no lattice generation."""

from __future__ import annotations

import logging

from ..pipeline.options import TrackingOptions
from ..recognition.options import PassOptions
from ..search.options import SearchOptions
from .arguments import Parser
from .shared_options import add_adaptation_options

log = logging.getLogger(__name__)


def make_parser() -> Parser:
    parser = Parser("best-paths", "exp/tri3b/graph exp/tri3b data/test 'ark:|gzip >lat.1.gz'")
    parser.positional("graph-dir", "holds HCLG.fst and words.txt")
    parser.positional("model-dir", "a Kaldi GMM system, such as exp/tri3b")
    parser.positional("data-dir", "the noisy data")
    parser.positional("wspecifier", "gets a lattice of one path for each utterance")
    parser.options("search", SearchOptions)
    parser.common += ["acwt", "beam", "max-active"]
    add_adaptation_options(parser, TrackingOptions)
    return parser


def run(words: list[str]) -> None:
    values = make_parser().parse(words)
    from ..io.lattices import encode_linear_lattice
    from ..io.tables import write_table
    from ..recognition.recogniser import Recogniser
    from ..tasks.opening import open_with_graph, outputs_for

    options = PassOptions.pick(values)
    adaptation, graph = open_with_graph(values, options)
    with outputs_for(adaptation, values, graph.files if graph else ()) as outputs:
        result = Recogniser(adaptation, graph, options).run(keep_paths=True)
        with write_table(values["wspecifier"], outputs) as table:
            for key in adaptation.corpus.data.utterances:
                path = result.paths[key]
                if len(path.transition_ids):
                    costs = path.graph_cost, path.acoustic_cost
                    lattice = encode_linear_lattice(path.words, path.transition_ids, *costs)
                    table.write(key, [lattice])
                else:
                    log.warning("the search found no path for '%s'", key)
    log.info("done: decoded %s", result.tally)
