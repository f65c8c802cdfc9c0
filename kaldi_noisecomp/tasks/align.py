"""This task finds the times of the words and phones in a data directory's transcripts."""

from __future__ import annotations

import logging
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from kaldi_noisecomp.alignment.aligner import AlignedSpeaker, Aligner
from kaldi_noisecomp.alignment.description import Aligned, failed_words, transcript_lines
from kaldi_noisecomp.alignment.lexicon.lexicon import Lexicon
from kaldi_noisecomp.alignment.lexicon.opening import check_not_swapped, open_lexicon
from kaldi_noisecomp.alignment.lexicon.vocabulary import Vocabulary
from kaldi_noisecomp.alignment.options import AlignOptions
from kaldi_noisecomp.alignment.original_audio import original_audio
from kaldi_noisecomp.alignment.outputs.ali_dir import (
    FAILED,
    GUESSES,
    UNKNOWN_WORDS,
    grid_file,
    write_alignments,
    write_ctms,
    write_guesses,
    write_list,
    write_textgrids,
)
from kaldi_noisecomp.alignment.outputs.report import AlignReport
from kaldi_noisecomp.alignment.outputs.subtitles import subtitle_files, write_subtitles
from kaldi_noisecomp.alignment.outputs.word_tables import write_word_tables
from kaldi_noisecomp.alignment.recordings import Recording, recordings_of
from kaldi_noisecomp.alignment.results import Alignment
from kaldi_noisecomp.alignment.review.evidence import Evidence, Examiner
from kaldi_noisecomp.alignment.review.page import ReviewPage
from kaldi_noisecomp.alignment.review.page_files import page_in, remove_earlier_page
from kaldi_noisecomp.alignment.search.timed_path import WRONG_TRANSCRIPT
from kaldi_noisecomp.alignment.transcripts import Transcript
from kaldi_noisecomp.alignment.wording import Wording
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
from kaldi_noisecomp.io.transcripts.forms import log_forms
from kaldi_noisecomp.model.corpus.corpus import Speaker

from .opening import open_job, outputs_for, writes_transforms
from .request import Request

log = logging.getLogger(__name__)


class _Corpus(NamedTuple):
    """A corpus has what is to be aligned."""

    wording: Wording[Lexicon]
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
        unknown = corpus.wording.unknown
        if out:
            _check_writable(out, corpus, options, outputs)
        with tempfile.TemporaryFile() as file, tempfile.TemporaryFile() as evidence_file:
            found = _Findings(Spool(file), Spool(evidence_file))
            examiner = _align_all(job, corpus, options, found, out is not None)
            if out:
                _write(out, job.corpus.data, corpus, options, found, outputs)
            if out and examiner:
                shown = corpus.wording.transcripts, found.aligned, found.failed, found.evidence
                review = ReviewPage(page_in(out).parent, examiner, *shown, outputs)
                review.write(str(request.data_dir), corpus.recordings)
            transcripts = corpus.wording.transcripts if keeps_utterances else {}
            result = _result(transcripts, found, unknown)
    found.tally.warn_of_rooms()
    found.report.suggest(_unused_flags(job, options))
    found.report.log(found.failed, unknown, page_in(out) if out and examiner else None)
    return result


def _open_corpus(job: Job, lang: Path, options: AlignOptions, outputs: Outputs) -> _Corpus:
    """Read the transcripts, also of audio that was skipped, and refuse data that has none."""
    model_dir, data = job.model_dir, job.given_data
    if not (model_dir.files_path / "tree").exists():
        raise NoiseCompError(f"{model_dir.path} has no tree, which aligning needs. Copy it in.")
    guesses = options.guesses(job.config.method.needs_environment)
    wording = Wording(data, lang, partial(open_lexicon, model_dir=model_dir), options, guesses)
    outputs.protect([lang, *(file for lexicon, _ in wording.shares for file in lexicon.files)])
    if not wording.transcripts and set(wording.faults.values()) == {NO_TRANSCRIPT}:
        kinds = "a .lab, .txt, .TextGrid, .srt or .vtt beside each recording"
        wanted = kinds if data.folder else "a file 'text'"
        raise NoiseCompError(f"{data.path} has no transcripts to align. Add {wanted}.")
    log_forms(wording.forms)
    if warning := wording.warning_of_unknown_words():
        log.warning("%s", warning)
    return _Corpus(wording, recordings_of(data))


def _check_writable(out: Path, corpus: _Corpus, options: AlignOptions, outputs: Outputs) -> None:
    outputs.check(out / "ali.1.gz")
    if options.review:
        outputs.check(page_in(out))
    for recording in corpus.recordings:
        grids = [grid_file(recording, options)] * options.textgrids
        for file in [*grids, *subtitle_files(recording, options.subtitles)]:
            outputs.check(out / file)


def _aligners(job: Job, corpus: _Corpus, options: AlignOptions) -> dict[str, Aligner]:
    """Return the aligner of each speaker. Those with the same dictionary share one."""
    adapts, tree = job.config.method.needs_environment, read_tree(job.model_dir.files_path / "tree")
    loss = "the boundaries are not refined"
    audio = original_audio(job, job.corpus, loss) if options.refines(adapts) else {}
    aligners: dict[str, Aligner] = {}
    for lexicon, (speakers, guesses) in corpus.wording.shares:
        vocabulary = Vocabulary(lexicon, guesses if options.guesses(adapts) else {})
        inputs = corpus.wording.transcripts, corpus.recordings, options, audio
        aligners |= dict.fromkeys(speakers, Aligner(job, tree, vocabulary, *inputs))
    return aligners


def _align_all(
    job: Job, corpus: _Corpus, options: AlignOptions, found: _Findings, has_output: bool
) -> Examiner | None:
    """Align every speaker into `found`. Return the examiner of a review, if one is asked for."""
    data, aligners = job.corpus.data, _aligners(job, corpus, options)
    examiner = Examiner(job, _baselines(job, corpus, options)) if options.review else None
    keeps = writes_transforms(job, options.fmllr == "true" and has_output)

    def work(stored: Speaker) -> tuple[AlignedSpeaker, dict[str, Evidence]]:
        speaker = job.estimated(stored)
        aligned = aligners[stored.name].align_speaker(speaker, keeps)
        return aligned, examiner.evidence(speaker) if examiner else {}

    def basis(speaker: Speaker) -> object:
        return aligners[speaker.name].basis(speaker.utterances), examiner and examiner.basis(
            speaker
        )

    failed = {key: f"its audio was skipped: {printable(why)}" for key, why in data.skipped.items()}
    results = job.over_speakers("aligning", work, 2, basis)
    for name, (speaker, evidence) in zip(data.speakers, results, strict=True):
        for key, utterance in speaker.aligned.items():
            found.aligned.add(key, utterance)
            found.report.add(key, utterance)
        for key, seen in evidence.items():
            found.evidence.add(key, seen)
        failed |= {
            key: printable(corpus.wording.faults.get(key, why))
            for key, why in speaker.failed.items()
        }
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
    recordings, transcripts, aligned = corpus.recordings, corpus.wording.transcripts, found.aligned
    write_alignments(out, data, aligned, outputs)
    write_ctms(out, recordings, aligned, outputs)
    if options.textgrids:
        write_textgrids(out, recordings, transcripts, aligned, options, outputs)
    write_subtitles(out, recordings, transcripts, aligned, options.subtitles, outputs)
    write_word_tables(out, recordings, transcripts, aligned, outputs)
    write_transforms(out, found.transforms, outputs)
    if not found.transforms:
        outputs.write(out / "num_jobs", "1\n")
    write_list(out / FAILED, found.failed, outputs)
    write_list(out / UNKNOWN_WORDS, corpus.wording.unknown, outputs)
    write_guesses(out / GUESSES, found.report.guesses, outputs)
    if remove_earlier_page(out, outputs) and not options.review:
        log.info("removing an earlier run's review page; --review true writes a new one")


def _baselines(job: Job, corpus: _Corpus, options: AlignOptions) -> dict[str, Aligner]:
    """Return the aligners of `--method none`, unless those are not wanted or are this run's own."""
    adapts = job.config.method.needs_environment
    differs = adapts or options.uses_fmllr(adapts) or job.config.enhancement.enhance
    if not options.review_unadapted or (not differs and options.keeps_kaldi_graph(adapts)):
        return {}
    plain = replace(options, fmllr="false", guess_words="false", refine_boundaries="false")
    return _aligners(job, corpus, replace(plain, kaldi_graph="true"))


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
    found: _Findings,
    unknown: dict[str, int],
) -> Alignment:
    """Gather the public result, for the utterances that have these `transcripts`."""
    wrong = [key for key, reason in found.failed.items() if reason == WRONG_TRANSCRIPT]
    result = Alignment(
        {}, found.failed, unknown, wrong_transcripts=wrong, guesses=found.report.guesses
    )
    for key, transcript in transcripts.items():
        if utterance := found.aligned.get(key):
            result.utterances[key] = utterance.utterance
            if utterance.differences:
                result.differences[key] = utterance.differences
        result.words[key] = utterance.words if utterance else failed_words(transcript)
        result.lines[key] = transcript_lines(transcript, result.words[key])
    return result
