"""This module does the work of `enhance`, which copies a data directory with cleaned audio."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable
from pathlib import Path

from ..enhancement.options import ENHANCEMENT_FILE, UTTERANCE_ENHANCEMENT_FILE, EnhanceOptions
from ..enhancement.plan import Plan
from ..enhancement.recordings import as_if_cleaned, clean_recordings
from ..errors import NoiseCompError
from ..io.data.data_copy import copy_data_files, write_audio_index
from ..io.data.data_dir import DataDir, read_data_dir
from ..io.data.data_shares import share_of
from ..io.files.outputs import Outputs
from ..io.files.text import encode, read_keyed_lines
from ..job.audio import open_audio
from .options import EnhanceJobOptions

log = logging.getLogger(__name__)

_Reports = dict[str, dict[str, str]]
"""What was found and done, by the name of the file and the key of the line."""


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
    if out.is_dir() and out.samefile(source):
        raise NoiseCompError(f"{out} is the input directory. Choose another output.")
    whole.transcripts()  # so that a bad `text` fails before the slow work
    with Outputs([*whole.files, *other_inputs]) as outputs:
        outputs.check(out / "wav.scp")
        if job.share:
            return _clean_share(whole, out, options, job, outputs)
        data, config = open_audio(whole, job.channel, otherwise=0)
        if job.join:
            cleaned, done = _joined(data, Path(job.join), out, outputs)
        else:
            cleaned, plan = clean_recordings(data, out / "wav", options, job.nj, outputs)
            done = _reports(data, plan)
        _write_reports(done, out, outputs)
        written = {*done, *write_audio_index(cleaned, out, outputs)}
        keeps = all(s.recording == cleaned.audio[key].recording for key, s in data.audio.items())
        copy_data_files(data, out, written, config, outputs, keeps_recordings=keeps)
    log.info("done: %d utterances of %d speakers in %s", len(data.audio), len(data.speakers), out)


def _reports(data: DataDir, plan: Plan) -> _Reports:
    """Say what `plan` does to each speaker, and in a plain folder to each utterance."""
    by_utterance = {UTTERANCE_ENHANCEMENT_FILE: plan.by_utterance()} if data.folder else {}
    return {ENHANCEMENT_FILE: plan.by_speaker(), **by_utterance}


def _write_reports(done: _Reports, out: Path, outputs: Outputs) -> None:
    for name, table in done.items():
        outputs.write(out / name, "".join(f"{k} {table[k]}\n" for k in sorted(table, key=encode)))


def _clean_share(
    whole: DataDir, out: Path, options: EnhanceOptions, job: EnhanceJobOptions, outputs: Outputs
) -> None:
    """Clean the part of the data that `--share` names, into a numbered directory under `out`."""
    numbers = re.fullmatch("([0-9]{1,6})/([0-9]{1,6})", job.share)
    if job.join or not numbers or not 0 < int(numbers[1]) <= int(numbers[2]):
        raise NoiseCompError(f"--share is '{job.share}'; write such as 2/8, and without --join.")
    share, out = share_of(whole, int(numbers[1]), int(numbers[2])), out / numbers[1]
    if share.audio:
        data, _ = open_audio(share, job.channel, otherwise=0)
        _, plan = clean_recordings(data, out, options, job.nj, outputs)
        _write_reports(_reports(data, plan), out, outputs)


def _joined(data: DataDir, shares: Path, out: Path, outputs: Outputs) -> tuple[DataDir, _Reports]:
    """Adopt the audio of all finished shares. Return its data and the shares' reports."""
    cleaned = as_if_cleaned(data, out / "wav")
    finished = {file.name: file for file in shares.glob("[0-9]*/*.wav")}
    wanted = sorted({Path(span.name) for span in cleaned.audio.values()})
    missing = [path.name for path in wanted if path.name not in finished]
    keys_by_file = {ENHANCEMENT_FILE: list(data.speakers)}
    if data.folder:
        keys_by_file[UTTERANCE_ENHANCEMENT_FILE] = data.utterances
    done = {}
    for name, keys in keys_by_file.items():
        tables = map(read_keyed_lines, shares.glob(f"[0-9]*/{name}"))
        lines = {key: line.value for table in tables for key, line in table.items()}
        missing += [key for key in keys if key not in lines]
        done[name] = {key: lines[key] for key in keys if key in lines}
    if missing:
        raise NoiseCompError(f"no share in {shares} has '{missing[0]}'. Run every share first.")
    for path in wanted:
        outputs.adopt(path, finished[path.name])
    return cleaned, done
