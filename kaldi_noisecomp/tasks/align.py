"""This task finds the times of the words and phones in a data directory's transcripts."""

from __future__ import annotations

import logging
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..alignment.ali_dir import (
    FAILED,
    UNKNOWN_WORDS,
    check_ali_dir,
    write_alignments,
    write_ctms,
    write_list,
    write_textgrids,
)
from ..alignment.aligner import AlignedSpeaker, Aligner
from ..alignment.description import Aligned, failed_words, transcript_lines
from ..alignment.lexicon import Lexicon
from ..alignment.opening import check_not_swapped, open_lexicon
from ..alignment.options import AlignOptions, AlignTrackingOptions
from ..alignment.recordings import recordings_of
from ..alignment.results import Alignment
from ..alignment.timed_path import WRONG_TRANSCRIPT
from ..alignment.transcripts import Transcript, read_transcripts, unknown_words
from ..alignment.word_tables import write_word_tables
from ..config import JobConfig
from ..errors import NoiseCompError, printable
from ..estimation.corpus_environments import Tally
from ..io.data.audio_folder import NO_TRANSCRIPT
from ..io.files.spool import Spool
from ..io.files.text import encode
from ..io.kaldi.decode_dir import write_transforms
from ..io.kaldi.tree import read_tree
from ..job.job import Job
from ..methods.vts import VtsOptions
from ..parallel import ordered_map
from ..progress import progress
from ..review.evidence import Evidence, Examiner
from ..review.page import ReviewPage
from ..review.page_files import page_in, remove_earlier_page
from .align_report import AlignReport
from .opening import Values, open_job, outputs_for, writes_transforms

log = logging.getLogger(__name__)


def align(values: Values, out: Path | None, keeps_utterances: bool = True) -> Alignment:
    """Align every utterance, and with `out` write an alignment directory too.

    Unless it `keeps_utterances`, which costs memory, the result only lists what went wrong.
    """
    options, lang = AlignOptions.pick(values), Path(values["lang"])
    if out:
        check_ali_dir(out, Path(values["data-dir"]))
    elif options.review:
        raise NoiseCompError("the review page needs a directory to be written to. Pass `out`.")
    check_not_swapped(lang, Path(values["model-dir"]))
    page = page_in(out) if out and options.review else None
    job = open_job(values, _job_config(values, options), lang if lang.is_dir() else None)
    data, model_dir = job.corpus.data, job.model_dir
    if not (model_dir.files_path / "tree").exists():
        raise NoiseCompError(f"{model_dir.path} has no tree, which aligning needs. Copy it in.")
    lexicon = open_lexicon(lang, model_dir)
    transcripts, untranscribed = _transcripts(job, lexicon, options)
    unknown, recordings = unknown_words(transcripts), recordings_of(job.given_data)
    tree = read_tree(model_dir.files_path / "tree")
    aligner_with = partial(Aligner, job, tree, lexicon, transcripts, recordings)
    aligner = aligner_with(options)
    examiner = Examiner(job, _baseline(job, options, aligner_with)) if page else None
    failed = {key: f"its audio was skipped: {printable(why)}" for key, why in data.skipped.items()}
    names, tally, report, transforms = list(data.speakers), Tally(), AlignReport(), {}
    keeps = writes_transforms(job, options.fmllr == "true" and out is not None)

    def work(name: str) -> tuple[AlignedSpeaker, dict[str, Evidence]]:
        speaker = job.estimated(job.corpus.speaker(name))
        return aligner.align_speaker(speaker, keeps), examiner.evidence(speaker) if examiner else {}

    with (
        outputs_for(job, values, lexicon.files) as outputs,
        tempfile.TemporaryFile() as file,
        tempfile.TemporaryFile() as evidence_file,
    ):
        if out:
            outputs.check(out / "ali.1.gz")
        if page:
            outputs.check(page)
        aligned: Spool[str, Aligned] = Spool(file)
        evidence: Spool[str, Evidence] = Spool(evidence_file)
        speakers = ordered_map(work, names, min(job.jobs, len(names)))
        for name, (speaker, found) in zip(
            names, progress(speakers, len(names), "aligning", "speaker"), strict=True
        ):
            for key, utterance in speaker.aligned.items():
                aligned.add(key, utterance)
                report.add(key, utterance)
            for key, seen in found.items():
                evidence.add(key, seen)
            failed |= {key: untranscribed.get(key, why) for key, why in speaker.failed.items()}
            tally.add(speaker.tally)
            if speaker.transforms:
                transforms[name] = speaker.transforms
        failed = {key: failed[key] for key in sorted(failed, key=encode)}
        if not aligned:
            key, reason = next(iter(failed.items()))
            raise NoiseCompError(
                f"all {len(failed)} utterances failed; '{key}' because {reason.rstrip('.')}."
            )
        if out:
            write_alignments(out, data, aligned, outputs)
            write_ctms(out, recordings, aligned, outputs)
            if options.textgrids:
                write_textgrids(out, recordings, transcripts, aligned, outputs)
            write_word_tables(out, recordings, transcripts, aligned, outputs)
            write_transforms(out, transforms, outputs)
            if not transforms:
                outputs.write(out / "num_jobs", "1\n")
            write_list(out / FAILED, failed, outputs)
            write_list(out / UNKNOWN_WORDS, unknown, outputs)
            if remove_earlier_page(out, outputs) and not page:
                log.info("removing an earlier run's review page; --review true writes a new one")
        if page and examiner:
            review = ReviewPage(
                page.parent, examiner, transcripts, aligned, failed, evidence, outputs
            )
            review.write(str(values["data-dir"]), recordings)
        result = _result(transcripts if keeps_utterances else {}, aligned, failed, unknown)
    tally.warn_of_rooms()
    report.suggest(_unused_flags(job, options))
    report.log(failed, unknown, page)
    return result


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


def _job_config(values: Values, options: AlignOptions) -> JobConfig:
    """Return the job's options, with the defaults that aligning has for the warp and for babble."""
    if str(values.get("channel")).isdecimal():  # its other values say how to estimate a channel
        values = {name: value for name, value in values.items() if name != "channel"} | {
            "audio-channel": values["channel"]
        }
    config = JobConfig.from_mapping(values, AlignTrackingOptions)
    method_options = config.method_options
    if isinstance(method_options, VtsOptions):
        method_options = replace(method_options, steady_babble=options.steady_babble)
    estimation = replace(config.estimation, warp=options.warp)
    return replace(config, estimation=estimation, method_options=method_options)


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
