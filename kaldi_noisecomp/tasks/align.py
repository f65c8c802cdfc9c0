"""This task finds the times of the words and phones in a data directory's transcripts."""

from __future__ import annotations

import logging
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from kaldi_noisecomp.alignment.aligner import AlignedSpeaker, Aligner
from kaldi_noisecomp.alignment.description import Aligned, failed_words, transcript_lines
from kaldi_noisecomp.alignment.lexicon.lexicon import Lexicon
from kaldi_noisecomp.alignment.lexicon.opening import check_not_swapped, open_lexicon
from kaldi_noisecomp.alignment.options import AlignOptions
from kaldi_noisecomp.alignment.outputs.ali_dir import (
    FAILED,
    UNKNOWN_WORDS,
    write_alignments,
    write_ctms,
    write_list,
    write_textgrids,
)
from kaldi_noisecomp.alignment.outputs.report import AlignReport
from kaldi_noisecomp.alignment.outputs.word_tables import write_word_tables
from kaldi_noisecomp.alignment.recordings import Recording, recordings_of
from kaldi_noisecomp.alignment.results import Alignment
from kaldi_noisecomp.alignment.review.evidence import Evidence, Examiner
from kaldi_noisecomp.alignment.review.page import ReviewPage
from kaldi_noisecomp.alignment.review.page_files import page_in, remove_earlier_page
from kaldi_noisecomp.alignment.search.timed_path import WRONG_TRANSCRIPT
from kaldi_noisecomp.alignment.transcripts import Transcript, read_transcripts, unknown_words
from kaldi_noisecomp.base.errors import NoiseCompError, printable
from kaldi_noisecomp.compensation.job.corpus_environments import Tally
from kaldi_noisecomp.compensation.job.job import Job
from kaldi_noisecomp.decoding.transforms.speaker_transforms import StoredFmllr
from kaldi_noisecomp.io.data.audio_folder import NO_TRANSCRIPT
from kaldi_noisecomp.io.data.data_dir import DataDir
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.spool import Spool
from kaldi_noisecomp.io.files.text import encode
from kaldi_noisecomp.io.kaldi.decode_dir import write_transforms
from kaldi_noisecomp.io.kaldi.tree import read_tree
from kaldi_noisecomp.model.corpus.corpus import Speaker

from .opening import open_job, outputs_for, writes_transforms
from .request import Request

log = logging.getLogger(__name__)


class _Corpus(NamedTuple):
    """A corpus has what is to be aligned. `faults` say why an utterance has no transcript."""

    lexicon: Lexicon
    transcripts: dict[str, Transcript]
    faults: dict[str, str]
    unknown: dict[str, int]
    recordings: list[Recording]


@dataclass
class _Findings:
    """Findings gather the speakers' results. Those that grow with the corpus are kept on disk."""

    aligned: Spool[str, Aligned]
    evidence: Spool[str, Evidence]
    failed: dict[str, str] = field(default_factory=dict)
    transforms: dict[str, StoredFmllr] = field(default_factory=dict)
    tally: Tally = field(default_factory=Tally)
    report: AlignReport = field(default_factory=AlignReport)


def align(
    request: Request,
    lang: Path,
    out: Path | None,
    options: AlignOptions,
    keeps_utterances: bool = True,
) -> Alignment:
    """Align every utterance, and with `out` write an alignment directory too.

    Unless it `keeps_utterances`, which costs memory, the result only lists what went wrong.
    """
    if options.review and not out:
        raise NoiseCompError("the review page needs a directory to be written to. Pass `out`.")
    check_not_swapped(lang, request.model_dir)
    with outputs_for(request, out, stores=True) as outputs:
        job = open_job(request, outputs)
        corpus = _open_corpus(job, lang, options, outputs)
        if out:
            _check_writable(out, corpus, options, outputs)
        with tempfile.TemporaryFile() as file, tempfile.TemporaryFile() as evidence_file:
            found = _Findings(Spool(file), Spool(evidence_file))
            examiner = _align_all(job, corpus, options, found, out is not None)
            if out:
                _write(out, job.corpus.data, corpus, options, found, outputs)
            if out and examiner:
                shown = corpus.transcripts, found.aligned, found.failed, found.evidence
                review = ReviewPage(page_in(out).parent, examiner, *shown, outputs)
                review.write(str(request.data_dir), corpus.recordings)
            transcripts = corpus.transcripts if keeps_utterances else {}
            result = _result(transcripts, found.aligned, found.failed, corpus.unknown)
    found.tally.warn_of_rooms()
    found.report.suggest(_unused_flags(job, options))
    found.report.log(found.failed, corpus.unknown, page_in(out) if out and examiner else None)
    return result


def _open_corpus(job: Job, lang: Path, options: AlignOptions, outputs: Outputs) -> _Corpus:
    model_dir = job.model_dir
    if not (model_dir.files_path / "tree").exists():
        raise NoiseCompError(f"{model_dir.path} has no tree, which aligning needs. Copy it in.")
    lexicon = open_lexicon(lang, model_dir)
    outputs.protect(lexicon.files)
    transcripts, faults = _transcripts(job, lexicon, options)
    recordings = recordings_of(job.given_data)
    return _Corpus(lexicon, transcripts, faults, unknown_words(transcripts), recordings)


def _check_writable(out: Path, corpus: _Corpus, options: AlignOptions, outputs: Outputs) -> None:
    outputs.check(out / "ali.1.gz")
    if options.review:
        outputs.check(page_in(out))
    for recording in corpus.recordings if options.textgrids else ():
        outputs.check(out / recording.textgrid)


def _align_all(
    job: Job, corpus: _Corpus, options: AlignOptions, found: _Findings, has_output: bool
) -> Examiner | None:
    """Align every speaker into `found`. Return the examiner of a review, if one is asked for."""
    data, tree = job.corpus.data, read_tree(job.model_dir.files_path / "tree")
    aligner_with = partial(
        Aligner, job, tree, corpus.lexicon, corpus.transcripts, corpus.recordings
    )
    aligner = aligner_with(options)
    examiner = Examiner(job, _baseline(job, options, aligner_with)) if options.review else None
    keeps = writes_transforms(job, options.fmllr == "true" and has_output)

    def work(stored: Speaker) -> tuple[AlignedSpeaker, dict[str, Evidence]]:
        speaker = job.estimated(stored)
        return aligner.align_speaker(speaker, keeps), examiner.evidence(speaker) if examiner else {}

    def basis(speaker: Speaker) -> object:
        return aligner.basis(speaker.utterances), examiner and examiner.basis(speaker.utterances)

    failed = {key: f"its audio was skipped: {printable(why)}" for key, why in data.skipped.items()}
    results = job.over_speakers("aligning", work, 2, basis)
    for name, (speaker, evidence) in zip(data.speakers, results, strict=True):
        for key, utterance in speaker.aligned.items():
            found.aligned.add(key, utterance)
            found.report.add(key, utterance)
        for key, seen in evidence.items():
            found.evidence.add(key, seen)
        failed |= {key: corpus.faults.get(key, why) for key, why in speaker.failed.items()}
        found.tally.add(speaker.tally)
        if speaker.transforms:
            found.transforms[name] = speaker.transforms
    found.failed = {key: failed[key] for key in sorted(failed, key=encode)}
    if not found.aligned:
        key, reason = next(iter(found.failed.items()))
        raise NoiseCompError(
            f"all {len(failed)} utterances failed; '{key}' because {reason.rstrip('.')}."
        )
    return examiner


def _write(
    out: Path,
    data: DataDir,
    corpus: _Corpus,
    options: AlignOptions,
    found: _Findings,
    outputs: Outputs,
) -> None:
    """Write all but the review page."""
    recordings, transcripts, aligned = corpus.recordings, corpus.transcripts, found.aligned
    write_alignments(out, data, aligned, outputs)
    write_ctms(out, recordings, aligned, outputs)
    if options.textgrids:
        write_textgrids(out, recordings, transcripts, aligned, outputs)
    write_word_tables(out, recordings, transcripts, aligned, outputs)
    write_transforms(out, found.transforms, outputs)
    if not found.transforms:
        outputs.write(out / "num_jobs", "1\n")
    write_list(out / FAILED, found.failed, outputs)
    write_list(out / UNKNOWN_WORDS, corpus.unknown, outputs)
    if remove_earlier_page(out, outputs) and not options.review:
        log.info("removing an earlier run's review page; --review true writes a new one")


def _transcripts(
    job: Job, lexicon: Lexicon, options: AlignOptions
) -> tuple[dict[str, Transcript], dict[str, str]]:
    """Read the transcripts, also of audio that was skipped, and refuse data that has none."""
    data = job.given_data
    transcripts, faults = read_transcripts(data, lexicon.entries, options.exact_words)
    if not transcripts and set(faults.values()) == {NO_TRANSCRIPT}:
        wanted = (
            "a .lab, .txt or .TextGrid beside each recording" if data.folder else "a file 'text'"
        )
        raise NoiseCompError(f"{data.path} has no transcripts to align. Add {wanted}.")
    return transcripts, {key: printable(fault) for key, fault in faults.items()}


def _baseline(
    job: Job, options: AlignOptions, aligner_with: Callable[[AlignOptions], Aligner]
) -> Aligner | None:
    """Return the aligner of `--method none`, unless that is not wanted or is this run's own."""
    adapts = job.config.method.needs_environment
    differs = adapts or options.uses_fmllr(adapts) or job.config.enhancement.enhance
    if not options.review_unadapted or (not differs and options.keeps_kaldi_graph(adapts)):
        return None
    return aligner_with(replace(options, fmllr="false", kaldi_graph="true"))


def _unused_flags(job: Job, options: AlignOptions) -> list[str]:
    """List the flags that are off, of those that help in noise and that the data allows."""
    data, adapts = job.corpus.data, job.config.method.needs_environment
    has_enough = job.corpus.rough_frames() > 2 * options.min_count * len(data.speakers)
    has_audio = bool(data.folder) or (data.path / "wav.scp").exists()
    wanted = {
        "--fmllr": has_enough and not options.uses_fmllr(adapts),
        "--enhance true": has_audio and not job.is_enhanced,
    }
    return [flag for flag, is_wanted in wanted.items() if is_wanted]


def _result(
    transcripts: Mapping[str, Transcript],
    aligned: Mapping[str, Aligned],
    failed: dict[str, str],
    unknown: dict[str, int],
) -> Alignment:
    """Gather the public result, for the utterances that have these `transcripts`."""
    wrong = [key for key, reason in failed.items() if reason == WRONG_TRANSCRIPT]
    result = Alignment({}, failed, unknown, wrong_transcripts=wrong)
    for key, transcript in transcripts.items():
        if utterance := aligned.get(key):
            result.utterances[key] = utterance.utterance
            if utterance.differences:
                result.differences[key] = utterance.differences
        result.words[key] = utterance.words if utterance else failed_words(transcript)
        result.lines[key] = transcript_lines(transcript, result.words[key])
    return result
