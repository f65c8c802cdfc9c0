"""`best-paths`: a decoding pass for a script, with no lattice generation."""

from __future__ import annotations

import logging

from ..io.lattices import encode_linear_lattice
from ..io.tables import write_table
from ..pipeline.options import TrackingOptions
from ..recognition.recogniser import PassOptions, Recogniser
from ..recognition.search import SearchOptions
from .adapting import add_adaptation_options, open_with_graph, outputs_for
from .arguments import Parser

log = logging.getLogger(__name__)


def make_parser() -> Parser:
    parser = Parser("best-paths", "exp/tri3b/graph exp/tri3b data/test 'ark:|gzip >lat.1.gz'")
    parser.positional("graph-dir", "holds HCLG.fst and words.txt")
    parser.positional("model-dir", "a Kaldi GMM system, such as exp/tri3b")
    parser.positional("data-dir", "the noisy data")
    parser.positional("wspecifier", "gets a lattice of one path for each utterance")
    parser.options("search", SearchOptions)
    add_adaptation_options(parser, TrackingOptions)
    return parser


def run(words: list[str]) -> None:
    values = make_parser().parse(words)
    options = PassOptions.pick(values)
    adaptation, graph = open_with_graph(values, options)
    with outputs_for(adaptation, values, graph) as outputs:
        result = Recogniser(adaptation, graph, options).run(keep_paths=True)
        with write_table(values["wspecifier"], outputs) as table:
            for key in adaptation.corpus.data.utterances:
                path = result.hypotheses[key]
                if len(path.transition_ids):
                    costs = path.graph_cost, path.acoustic_cost
                    lattice = encode_linear_lattice(path.word_ids, path.transition_ids, *costs)
                    table.write(key, [lattice])
                else:
                    log.warning("the search found no path for '%s'", key)
    log.info("done: decoded %s", result.tally)
