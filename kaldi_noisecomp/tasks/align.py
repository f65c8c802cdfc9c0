"""A data directory and its transcripts to the times of words and phones."""

from __future__ import annotations

import logging
import statistics
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..alignment.ali_dir import (
    FAILED,
    FITS,
    UNKNOWN_WORDS,
    check_ali_dir,
    write_alignments,
    write_list,
    write_times,
)
from ..alignment.aligner import Aligned, Aligner
from ..alignment.opening import open_lexicon, spelt_transcripts, unknown_words
from ..alignment.options import AlignOptions, AlignTrackingOptions
from ..alignment.recordings import recordings_of
from ..alignment.results import Alignment
from ..config import JobConfig
from ..constants import alignment as tuned
from ..errors import NoiseCompError, printable
from ..estimation.corpus_environments import Tally
from ..io.files.spool import Spool
from ..io.files.text import encode
from ..io.kaldi.decode_dir import write_transforms
from ..io.kaldi.tree import read_tree
from ..methods.vts import VtsOptions
from ..parallel import ordered_map
from ..progress import progress
from .opening import Values, open_job, outputs_for, writes_transforms

log = logging.getLogger(__name__)

_SHOWN = 10


def align(values: Values, out: Path | None, keeps_utterances: bool = True) -> Alignment:
    """With `out`, write an alignment directory too. The utterances cost memory to keep."""
    options, lang = AlignOptions.pick(values), Path(values["lang"])
    if out:
        check_ali_dir(out, Path(values["data-dir"]))
    job = open_job(values, _job_config(values, options), lang if lang.is_dir() else None)
    data, model_dir = job.corpus.data, job.model_dir
    if not (model_dir.files_path / "tree").exists():
        raise NoiseCompError(f"{model_dir.path} has no tree, which aligning needs. Copy it in.")
    lexicon = open_lexicon(lang, model_dir)
    transcripts = spelt_transcripts(data, lexicon, options.exact_words)
    unknown, recordings = unknown_words(transcripts), recordings_of(data)
    aligner = Aligner(job, read_tree(model_dir.files_path / "tree"), lexicon, transcripts, options)
    failed = {key: f"its audio was skipped: {printable(why)}" for key, why in data.skipped.items()}
    names, tally, transforms, fits = list(data.speakers), Tally(), {}, {}
    keeps = writes_transforms(job, options.fmllr and out is not None)
    work = partial(aligner.align_speaker, keep_transforms=keeps)
    with (
        outputs_for(job, values, lexicon.files) as outputs,
        tempfile.TemporaryFile() as file,
    ):
        if out:
            outputs.check(out / "ali.1.gz")
        aligned: Spool[str, Aligned] = Spool(file)
        speakers = ordered_map(work, names, min(job.jobs, len(names)))
        for name, speaker in zip(
            names, progress(speakers, len(names), "aligning", "speaker"), strict=True
        ):
            for key, found in speaker.aligned.items():
                aligned.add(key, found)
                fits[key] = found.utterance.fit
            failed |= speaker.failed
            tally.add(speaker.tally)
            if speaker.transforms:
                transforms[name] = speaker.transforms
        failed = {key: failed[key] for key in sorted(failed, key=encode)}
        if not aligned:
            key, reason = next(iter(failed.items()))
            raise NoiseCompError(f"all {len(failed)} utterances failed; '{key}' because {reason}.")
        if out:
            write_alignments(out, data, aligned, outputs)
            write_times(out, recordings, aligned, options.textgrids, outputs)
            write_transforms(out, transforms, outputs)
            if not transforms:
                outputs.write(out / "num_jobs", "1\n")
            write_list(out / FAILED, failed, outputs)
            write_list(out / UNKNOWN_WORDS, unknown, outputs)
        kept = {
            key: aligned[key].utterance
            for key in data.utterances
            if keeps_utterances and key in aligned
        }
    tally.warn_of_rooms()
    _warn(failed, unknown, fits)
    log.info("done: aligned %d utterances, failed for %d", len(fits), len(failed))
    return Alignment(kept, failed, unknown)


def _job_config(values: Values, options: AlignOptions) -> JobConfig:
    """The job's options, with the defaults that aligning has for the warp and for babble."""
    config = JobConfig.from_mapping(values, AlignTrackingOptions)
    method_options = config.method_options
    if isinstance(method_options, VtsOptions):
        method_options = replace(method_options, steady_babble=options.steady_babble)
    estimation = replace(config.estimation, warp=options.warp)
    return replace(config, estimation=estimation, method_options=method_options)


def _warn(failed: Mapping[str, str], unknown: Mapping[str, int], fits: Mapping[str, float]) -> None:
    for key, reason in list(failed.items())[:_SHOWN]:
        log.warning("'%s' failed: %s", key, reason)
    if len(failed) > _SHOWN:
        log.warning("%d utterances failed in all; see %s", len(failed), FAILED)
    if unknown:
        log.warning(
            "%d words are not in the dictionary, and are aligned as noise (see %s): %s",
            *(len(unknown), UNKNOWN_WORDS, " ".join(list(unknown)[:_SHOWN])),
        )
    least = max(0, tuned.POOR_FIT * statistics.median(fits.values()))
    if poor := sorted((key for key in fits if fits[key] < least), key=fits.__getitem__):
        log.warning(
            "%d utterances fit their transcripts poorly (see %s): %s",
            *(len(poor), FITS, " ".join(poor[:_SHOWN])),
        )
