"""This module does the work of `decode`, which recognises a data directory and scores it."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from pathlib import Path

from kaldi_noisecomp.alignment.outputs.ctm import write_ctm
from kaldi_noisecomp.alignment.recordings import recordings_of
from kaldi_noisecomp.decoding.live.replay import replay
from kaldi_noisecomp.decoding.options import DecodeOptions
from kaldi_noisecomp.decoding.recogniser import Recogniser
from kaldi_noisecomp.decoding.text.references import references_of
from kaldi_noisecomp.decoding.text.wer import compute_wer
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.kaldi.decode_dir import write_transforms

from .opening import open_with_graph, outputs_for, writes_transforms
from .request import Request

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Decoding:
    """A decoding holds the words that `decode_data_dir` recognised, and their score.

    Attributes:
        words: The recognised words of each utterance.
        wer: The word error rate in percent; None where the data has no `text`.
        report: The score as `compute-wer` prints it; empty where `wer` is None.
    """

    words: dict[str, list[str]]
    wer: float | None = None
    report: str = ""


def decode(request: Request, out: Path | None, options: DecodeOptions) -> Decoding:
    """Decode and score the data. If `out` is given, write a decode directory there too."""
    with outputs_for(request, out, stores=True) as outputs:
        if out:
            outputs.check(out / "hyp.txt")
        job, graph = open_with_graph(request, options, outputs)
        assert graph is not None
        data = job.corpus.data
        if job.model_dir.is_sat and not (options.fmllr or options.live):
            log.info("SAT directory: making the first pass alone; --fmllr adds the second")
        references = references_of(data, graph.vocabulary)
        has_ctm = options.ctm and out is not None
        recordings = recordings_of(job.given_data) if has_ctm else []
        if options.live:
            result = replay(job, graph, options)
        else:
            keeps = writes_transforms(job, options.fmllr and out is not None)
            result = Recogniser(job, graph, options, has_ctm).run(keep_transforms=keeps)
        words = {key: result.words[key] for key in data.utterances}
        decoding = Decoding(words) if references is None else _scored(words, references, options)
        if out:
            _write(decoding, out, outputs)
            if has_ctm:
                write_ctm(
                    out / "words.ctm", recordings, lambda key: result.timed.get(key, ()), outputs
                )
            else:
                outputs.remove(out / "words.ctm")
            write_transforms(out, result.transforms, outputs)
    result.tally.warn_of_rooms()
    if result.incomplete:
        log.warning("%d utterances reached no final state of the graph", result.incomplete)
    log.info("done: decoded %s", result.tally)
    return decoding


def _scored(
    words: dict[str, list[str]], references: dict[str, list[str]], options: DecodeOptions
) -> Decoding:
    errors = compute_wer(references, words, options.ignored)
    log.info("%s", str(errors).splitlines()[0])
    if unscored := len(words.keys() - references.keys()):
        log.warning("%d utterances have no transcript and are not scored", unscored)
    return Decoding(words, errors.rate, str(errors))


def _write(decoding: Decoding, out: Path, outputs: Outputs) -> None:
    """Write `hyp.txt` and `wer`. Without a score, remove any `wer` of an earlier run."""
    lines = (" ".join([key, *words]) + "\n" for key, words in decoding.words.items())
    outputs.write(out / "hyp.txt", "".join(lines))
    if decoding.report:
        outputs.write(out / "wer", decoding.report)
    else:
        outputs.remove(out / "wer")
