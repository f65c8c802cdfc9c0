"""This module writes and reads the tables in which `enhance` says what it did."""

from __future__ import annotations

from pathlib import Path

from kaldi_noisecomp.io.data.data_dir import DataDir
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.text import encode, read_keyed_lines

from .plan import Plan

ENHANCEMENT_FILE = "spk2enhancement"
"""This file tells people what was measured and done for each speaker."""
_UTTERANCE_FILE = "utt2enhancement"
"""The same for each utterance of a plain folder, where a speaker's recordings may differ."""
_DEREVERB_FILE = "spk2dereverb"
"""This one tells programs whether reverberation was taken out of most of a speaker's audio."""

Reports = dict[str, dict[str, str]]
"""What was found and done, by the name of the file and the key of the line."""


def report_keys(data: DataDir) -> dict[str, list[str]]:
    """Return the keys of each report on `data`, by the name of its file."""
    keys = {name: list(data.speakers) for name in (ENHANCEMENT_FILE, _DEREVERB_FILE)}
    return keys | ({_UTTERANCE_FILE: data.utterances} if data.folder else {})


def reports_of(data: DataDir, plan: Plan) -> Reports:
    dereverb = {name: str(one.dereverb).lower() for name, one in plan.main_treatments().items()}
    reports = {ENHANCEMENT_FILE: plan.by_speaker(), _DEREVERB_FILE: dereverb}
    return reports | ({_UTTERANCE_FILE: plan.by_utterance()} if data.folder else {})


def write_reports(reports: Reports, out: Path, outputs: Outputs) -> None:
    for name, table in reports.items():
        outputs.write(out / name, "".join(f"{k} {table[k]}\n" for k in sorted(table, key=encode)))


def read_dereverberated(path: Path) -> set[str]:
    """Return the speakers of a data directory from whose audio reverberation was taken out."""
    if (path / _DEREVERB_FILE).exists():
        return {k for k, x in read_keyed_lines(path / _DEREVERB_FILE).items() if x.value == "true"}
    if not (path / ENHANCEMENT_FILE).exists():
        return set()
    # Releases up to 0.3 wrote only sentences, with the longest group's action before any bracket.
    said = read_keyed_lines(path / ENHANCEMENT_FILE).items()
    return {k for k, x in said if "taking out reverberation" in x.value.partition(" (")[0]}
