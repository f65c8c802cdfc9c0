"""This module does the work of `enhance`, which copies a data directory with cleaned audio."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable
from pathlib import Path

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.enhancement.options import EnhanceOptions
from kaldi_noisecomp.enhancement.recordings import as_if_cleaned, clean_recordings
from kaldi_noisecomp.enhancement.reports import Reports, report_keys, reports_of, write_reports
from kaldi_noisecomp.io.data.data_copy import copy_data_files, write_audio_index
from kaldi_noisecomp.io.data.data_dir import DataDir, read_data_dir
from kaldi_noisecomp.io.data.data_shares import share_of
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.store import storing_for
from kaldi_noisecomp.io.files.text import read_keyed_lines
from kaldi_noisecomp.model.corpus.audio import open_audio

from .options import EnhanceJobOptions

log = logging.getLogger(__name__)


def enhance(
    source: Path,
    out: Path,
    options: EnhanceOptions,
    job: EnhanceJobOptions,
    other_inputs: Iterable[str] = (),
) -> None:
    """Clean the audio of the data directory `source`, and write a data directory to `out`.

    Under `--share` only a part of the audio is cleaned, and `--join` gathers such parts.
    `other_inputs` are further files that no output may replace.
    """
    whole = read_data_dir(source, audio=True, options=job)
    whole.transcripts()  # so that a bad `text` fails before the slow work
    inputs = [*whole.files, *other_inputs]
    if job.share:
        return _clean_share(whole, out, options, job, inputs)
    with storing_for(out), Outputs(inputs) as outputs:
        outputs.claim(out)
        outputs.check(out / "wav" / "any.wav")
        data, config = open_audio(whole, job.channel, otherwise=0)
        if job.join:
            cleaned, done = _joined(data, Path(job.join), out, outputs)
        else:
            cleaned, plan = clean_recordings(data, out / "wav", options, job.nj, outputs)
            done = reports_of(data, plan)
        write_reports(done, out, outputs)
        written = {*done, *write_audio_index(cleaned, out, outputs)}
        keeps = all(s.recording == cleaned.audio[key].recording for key, s in data.audio.items())
        copy_data_files(data, out, written, config, outputs, keeps_recordings=keeps)
    log.info("done: %d utterances of %d speakers in %s", len(data.audio), len(data.speakers), out)


def _clean_share(
    whole: DataDir,
    out: Path,
    options: EnhanceOptions,
    job: EnhanceJobOptions,
    inputs: list[str | Path],
) -> None:
    """Clean the part of the data that `--share` names, into a numbered directory under `out`."""
    numbers = re.fullmatch("([0-9]{1,6})/([0-9]{1,6})", job.share)
    if job.join or not numbers or not 0 < int(numbers[1]) <= int(numbers[2]):
        raise NoiseCompError(f"--share is '{job.share}'; write such as 2/8, and without --join.")
    share, out = share_of(whole, int(numbers[1]), int(numbers[2])), out / numbers[1]
    if not share.audio:
        return
    with storing_for(out), Outputs(inputs) as outputs:
        outputs.claim(out)
        data, _ = open_audio(share, job.channel, otherwise=0)
        _, plan = clean_recordings(data, out, options, job.nj, outputs)
        write_reports(reports_of(data, plan), out, outputs)


def _joined(data: DataDir, shares: Path, out: Path, outputs: Outputs) -> tuple[DataDir, Reports]:
    """Adopt the audio of all finished shares. Return its data and the shares' reports."""
    cleaned = as_if_cleaned(data, out / "wav")
    finished = {file.name: file for file in shares.glob("[0-9]*/*.wav")}
    wanted = sorted({Path(span.name) for span in cleaned.audio.values()})
    missing = [path.name for path in wanted if path.name not in finished]
    done = {}
    for name, keys in report_keys(data).items():
        tables = map(read_keyed_lines, shares.glob(f"[0-9]*/{name}"))
        lines = {key: line.value for table in tables for key, line in table.items()}
        missing += [key for key in keys if key not in lines]
        done[name] = {key: lines[key] for key in keys if key in lines}
    if missing:
        raise NoiseCompError(f"no share in {shares} has '{missing[0]}'. Run every share first.")
    for path in wanted:
        outputs.adopt(path, finished[path.name])
    return cleaned, done
