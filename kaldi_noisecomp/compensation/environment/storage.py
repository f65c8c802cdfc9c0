"""This module reads and writes environments as JSON Lines, whose first line gives the version."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable, Mapping
from itertools import starmap
from typing import IO, Any, NamedTuple

import numpy as np

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.streams import open_input
from kaldi_noisecomp.io.files.text import Line, read_lines
from kaldi_noisecomp.io.kaldi.matrices import load_matrix
from kaldi_noisecomp.model.features.cmvn import Normalisation

from .environment import Environment
from .timeline import Room, Run

FORMAT, VERSION = "kaldi-noisecomp-environments", 4
GLOBAL_KEY = "global"
_ARRAYS = (
    "channel", "noise_mean", "noise_variance", "scale", "warp", "normalisation", "digital_silence",
)  # fmt: skip


class StoredEntry(NamedTuple):
    """A stored entry is one line of the file: a key and its environment.

    `environment` is None where no estimate was possible. `runs` are a speaker's noise states, and
    `room` is the room whose tail they follow, if they do. A speaker may sound as if in a room
    although its states show otherwise, and then `is_room_rejected` is true.
    """

    key: str
    environment: Environment | None
    runs: dict[str, list[Run]] | None = None
    room: Room | None = None
    is_room_rejected: bool = False

    @property
    def version(self) -> int:
        """Return the oldest version of the format that can hold this entry."""
        if self.is_room_rejected:
            return 4
        if self.room:
            return 3
        has_silence = self.environment and self.environment.digital_silence is not None
        return 2 if self.runs or has_silence else 1


def dump_environments(
    entries: Callable[[], Iterable[StoredEntry]], stream: IO[bytes], frame_shift_ms: float = 10
) -> None:
    """Write a header, the entries, and a closing count that shows that none is missing.

    `entries` is called twice, as the header's version depends on all of them.
    """
    version, count = max((entry.version for entry in entries()), default=1), 0
    stream.write(_line({"format": FORMAT, "version": version}))
    for key, environment, runs, room, is_room_rejected in entries():
        record: dict[str, Any] = {"key": key, "environment": environment and _record(environment)}
        if runs:
            record |= _states_record(runs) | {"frame_shift_ms": frame_shift_ms}
        if room:
            record["room"] = {"reverberation_time": room.reverberation_time}
        if is_room_rejected:
            record["room_rejected"] = True
        stream.write(_line(record))
        count += 1
    stream.write(_line({"count": count}))


def write_environments(
    environments: Mapping[str, Environment | None], name: str | os.PathLike[str]
) -> None:
    """Save environments by speaker or utterance, for `kaldi-noisecomp adapt --environments`."""
    with Outputs(is_recorded=False) as outputs, outputs.stream(os.fspath(name)) as stream:
        dump_environments(lambda: starmap(StoredEntry, environments.items()), stream)


def read_environments(name: str | os.PathLike[str]) -> dict[str, Environment | None]:
    """Load what `estimate` or `write_environments` saved; `None` where no estimate was possible.

    A speaker with noise states has its best single environment.
    """
    return {key: entry.environment for key, entry in read_entries(name).items()}


def read_entries(name: str | os.PathLike[str]) -> dict[str, StoredEntry]:
    """Read and check a file of environments, with any noise states, by key."""
    lines = list(read_lines(name))
    header = _parse(lines[0]) if lines else {}
    if header.get("format") != FORMAT:
        raise NoiseCompError(f"{name} is not a file of environments. Make one with 'estimate'.")
    if header.get("version") not in range(1, VERSION + 1):
        raise NoiseCompError(
            f"{name} has format version {header.get('version')}, and this release reads "
            f"up to {VERSION}. Upgrade kaldi-noisecomp."
        )
    if _parse(lines[-1]).get("count") != len(lines) - 2:
        raise NoiseCompError(f"{name} is cut: its closing count is absent or wrong. Make it again.")
    entries: dict[str, StoredEntry] = {}
    for line in lines[1:-1]:
        record = _parse(line)
        try:
            key, values = record["key"], record["environment"]
            if not isinstance(key, str) or key in entries:
                raise NoiseCompError(f"invalid or duplicate key {key!r}.")
            environment = None if values is None else _environment(values)
            is_rejected = record.get("room_rejected") is True
            entries[key] = StoredEntry(key, environment, _runs(record), _room(record), is_rejected)
        except (LookupError, TypeError, ValueError, AttributeError, NoiseCompError) as error:
            raise NoiseCompError(f"{line.place}: not a valid environment: {error}") from error
    return entries


def is_environment_matrix(name: str) -> bool:
    """Tell whether `name` is a plain file that starts as a Kaldi matrix does."""
    if not os.path.isfile(name):
        return False
    with open_input(name) as source:
        return source.stream.peek(64).lstrip().startswith((b"[", b"\0B"))


def read_environment_matrix(name: str, dim: int) -> Environment:
    """Read an environment from a Kaldi matrix of three rows over static and dynamic features.

    The rows are the channel, the noise mean and the noise variance.
    """
    rows = load_matrix(name)
    if len(rows) != 3 or rows.shape[1] % dim or rows[:2, dim:].any():
        raise NoiseCompError(
            f"{name}: expected three rows (channel, noise mean, noise variance) in streams of "
            f"{dim}, with dynamic means of zero, but found a {len(rows)} x {rows.shape[1]} matrix."
        )
    try:
        return Environment(rows[0, :dim], rows[1, :dim], rows[2])
    except NoiseCompError as error:
        raise NoiseCompError(f"{name}: {error}") from error


def _line(record: dict[str, Any]) -> bytes:
    return json.dumps(record).encode() + b"\n"


def _parse(line: Line) -> dict[str, Any]:
    try:
        record = json.loads(line.value)
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict):
        raise NoiseCompError(f"{line.place} is cut or not JSON. Make the file with 'estimate'.")
    return record


def _record(environment: Environment) -> dict[str, Any]:
    """Turn an environment into the fields of its JSON object."""
    arrays = {name: getattr(environment, name) for name in _ARRAYS}
    known = {name: np.asarray(a).tolist() for name, a in arrays.items() if a is not None}
    return {"exponent": environment.exponent, **known}


def _environment(values: dict[str, Any]) -> Environment:
    """Build an environment from the fields of its JSON object."""
    normalisation = values.get("normalisation")
    return Environment(
        **{**values, "normalisation": normalisation and Normalisation(*normalisation)}
    )


def _states_record(runs: dict[str, list[Run]]) -> dict[str, Any]:
    """Turn a speaker's runs into JSON fields: the states, and runs that name them by index."""
    used = dict.fromkeys(run.environment for some in runs.values() for run in some)
    states = {state: number for number, state in enumerate(used)}
    return {
        "states": [state and _record(state) for state in states],
        "runs": {
            key: [[start, stop, states[state]] for start, stop, state in utterance_runs]
            for key, utterance_runs in runs.items()
        },
    }


def _runs(record: dict[str, Any]) -> dict[str, list[Run]] | None:
    """Read and check a record's runs by utterance, or return None if it has no noise states."""
    if "states" not in record:
        return None
    states, runs = dict(enumerate(map(_environment, record["states"]))), {}
    for key, rows in record["runs"].items():
        runs[key] = key_runs = [
            Run(int(start), int(stop), states[state]) for start, stop, state in rows
        ]
        edges = [0, *(run.stop for run in key_runs)]
        if not key_runs or [run.start for run in key_runs] != edges[:-1] or edges != sorted(edges):
            raise NoiseCompError(f"the runs of '{key}' do not follow one another from frame 0.")
    return runs


def _room(record: dict[str, Any]) -> Room | None:
    """Read and check the room whose tail a record's states follow, or return None."""
    if "room" not in record:
        return None
    seconds = float(record["room"]["reverberation_time"])
    if "states" not in record or not 0 < seconds < np.inf:
        raise NoiseCompError("a room needs states and a positive reverberation time.")
    return Room(seconds)
