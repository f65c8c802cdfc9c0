"""`decode`: adapt and decode in process."""

from __future__ import annotations

import logging
import os
from dataclasses import dataclass
from pathlib import Path

from ..io.decode_dir import check_decode_dir, write_transforms
from ..pipeline.adaptation import Adaptation
from ..pipeline.options import Recipe, TrackingOptions
from ..recognition.recogniser import DecodeOptions, Recogniser
from ..recognition.scoring import score
from ..recognition.search import Graph
from ..recognition.tuning import tune
from ..settings import Settings, setting
from .adapting import add_adaptation_options, outputs_for
from .arguments import Parser

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LocationOptions(Settings):
    model_dir: str = setting("", "the model directory; by default the parent of <decode-dir>")


def make_parser() -> Parser:
    parser = Parser("decode", "--fmllr exp/tri3b/graph data/test exp/tri3b/decode_test")
    parser.positional("graph-dir", "holds HCLG.fst and words.txt")
    parser.positional("data-dir", "the noisy data")
    parser.positional("decode-dir", "gets hyp.txt, wer and, with --fmllr, transforms")
    parser.options("decoding", LocationOptions, DecodeOptions)
    add_adaptation_options(parser, TrackingOptions)
    return parser


def run(words: list[str]) -> None:
    values = make_parser().parse(words)
    options, out = DecodeOptions.pick(values), Path(values["decode-dir"])
    model_path = LocationOptions.pick(values).model_dir or os.path.normpath(out / "..")
    graph_dir, recipe = Path(values["graph-dir"]), Recipe.from_mapping(values, TrackingOptions)

    adaptation = Adaptation.open(Path(model_path), Path(values["data-dir"]), recipe, graph_dir)
    graph, data = Graph(graph_dir, adaptation.model_dir.final.model), adaptation.corpus.data
    if adaptation.model_dir.is_sat and not options.fmllr:
        log.info("SAT directory: decoding with final.alimdl alone; --fmllr adds the second pass")
    with outputs_for(adaptation, values, graph) as outputs:
        outputs.check(out / "hyp.txt")
        check_decode_dir(out, options.fmllr)
        references = data.transcripts()
        tune(adaptation, graph, options)
        result = Recogniser(adaptation, graph, options).run(keep_transforms=True)
        lines = (" ".join([key, *result.hypotheses[key].words]) + "\n" for key in data.utterances)
        outputs.write(out / "hyp.txt", "".join(lines))
        write_transforms(out, result.transforms, outputs)
        if references is None:
            outputs.remove(out / "wer")
        else:
            report = str(score(references, result.words, options.ignored))
            outputs.write(out / "wer", report)
            log.info("%s", report.splitlines()[0])
            if unscored := len(result.words.keys() - references.keys()):
                log.warning("%d utterances have no transcript and are not scored", unscored)
    if result.incomplete:
        log.warning("%d utterances reached no final state of the graph", result.incomplete)
    log.info("done: decoded %s", result.tally)
