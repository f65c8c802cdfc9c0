"""This module decides which audio is cleaned together, and how, and puts that into words."""

from __future__ import annotations

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from kaldi_noisecomp.base.arrays import evenly
from kaldi_noisecomp.base.constants import enhancement as tuned
from kaldi_noisecomp.base.parallel import ordered_map
from kaldi_noisecomp.io.data.data_dir import DataDir
from kaldi_noisecomp.io.files.store import remembered

from .conditions import group_by_conditions
from .enhancer import Treatment, choose_treatment
from .options import EnhanceOptions
from .pieces import Piece
from .tracks import Track, tracks_of

log = logging.getLogger(__name__)

Part = tuple[Track, Piece]


class Group(NamedTuple):
    """A group is audio of one speaker that shares a treatment and a room's filter."""

    speaker: str
    treatment: Treatment
    recordings: int
    seconds: float


class Plan(NamedTuple):
    """A plan holds the tracks to clean. Each turn's `speaker` is the name of one of `groups`."""

    tracks: list[Track]
    groups: dict[str, Group]

    def main_treatments(self) -> dict[str, Treatment]:
        """Return the treatment of each speaker's longest group."""
        return {group.speaker: group.treatment for group in _longest_last(self.groups.values())}

    def by_speaker(self) -> dict[str, str]:
        """Say what was found and done for each speaker."""
        groups: dict[str, list[Group]] = defaultdict(list)
        for group in self.groups.values():
            groups[group.speaker].append(group)
        return {speaker: _summary(own) for speaker, own in groups.items()}

    def by_utterance(self) -> dict[str, str]:
        """Say what was found and done for each utterance, and on which of several channels."""
        said: dict[str, list[str]] = defaultdict(list)
        for track in self.tracks:
            first, *others = track.channels
            helped = f" with the help of {', '.join(map(str, others))}" if others else ""
            place = f"channel {first}{helped}: " if track.audio.channels > 1 else ""
            for key, turn in track.segments.items():
                said[key].append(f"{place}{self.groups[turn.speaker].treatment}")
        return {key: " + ".join(sides) for key, sides in said.items()}


def make_plan(data: DataDir, options: EnhanceOptions, jobs: int) -> Plan:
    """Group the audio of `data`, and choose each group's treatment from a sample of it.

    In a Kaldi data directory each speaker is one group. In a plain folder a speaker's recordings
    are sorted by how they sound.
    """
    tracks = list(tracks_of(data))
    speaker_of = {name: name for name in data.speakers}
    if data.folder:
        tracks, speaker_of = _regrouped(tracks, list(data.speakers), options, jobs)
    spoken: dict[str, list[Part]] = {name: [] for name in speaker_of}
    for track in tracks:
        for turn in track.segments.values():
            spoken[turn.speaker] += [(track, piece) for piece in track.pieces(turn)]
    treatments = _judged(list(spoken.values()), options, jobs)
    groups = {}
    for (name, parts), treatment in zip(spoken.items(), treatments, strict=True):
        recordings = len({(track.name, track.channels) for track, _ in parts})
        groups[name] = Group(speaker_of[name], treatment, recordings, seconds_of(parts))
    plan = Plan(tracks, groups)
    for speaker, summary in plan.by_speaker().items():
        log.info("%s: %s", speaker, summary)
    return plan


def _regrouped(
    tracks: Sequence[Track], speakers: list[str], options: EnhanceOptions, jobs: int
) -> tuple[list[Track], dict[str, str]]:
    """Return `tracks` with groups in place of their turns' speakers, and each group's speaker."""
    heard: dict[str, dict[int, list[Part]]] = {speaker: defaultdict(list) for speaker in speakers}
    for number, track in enumerate(tracks):
        for turn in track.segments.values():
            heard[turn.speaker][number] += [(track, piece) for piece in track.pieces(turn)]
    recordings = [parts for own in heard.values() for parts in own.values()]
    # Only the acoustics are wanted here, so the denoiser is spared its trial.
    verdicts = iter(_judged(recordings, replace(options, denoise="false"), jobs))
    group_of: dict[tuple[int, str], str] = {}
    speaker_of: dict[str, str] = {}
    for speaker, own in heard.items():
        numbers, measured = list(own), [next(verdicts).acoustics for _ in own]
        for members in group_by_conditions(measured, list(map(seconds_of, own.values()))):
            name = str(len(speaker_of))
            speaker_of[name] = speaker
            group_of.update({(numbers[member], speaker): name for member in members})
    regrouped = []
    for number, track in enumerate(tracks):
        turns = track.segments.items()
        renamed = {
            key: turn._replace(speaker=group_of[number, turn.speaker]) for key, turn in turns
        }
        regrouped.append(track._replace(segments=renamed))
    return regrouped, speaker_of


def _judged(sets: Sequence[list[Part]], options: EnhanceOptions, jobs: int) -> list[Treatment]:
    """Choose a treatment for each of `sets`, from a sample of its audio."""

    def choose(parts: list[Part]) -> Treatment:
        most = int(len(parts) * tuned.JUDGED_SECONDS / seconds_of(parts)) if parts else 0
        some = (parts[index] for index in evenly(len(parts), most))
        sounds = ((p.rate, track.read(slice(p.start, p.stop))[0]) for track, p in some)
        return choose_treatment(sounds, options)

    def chosen(number: int) -> Treatment:
        parts = sets[number]
        return remembered(lambda: basis_of(parts, "treatment", options), lambda: choose(parts))

    return list(ordered_map(chosen, range(len(sets)), min(jobs, len(sets))))


def basis_of(parts: Sequence[Part], *others: object) -> object:
    """Return what work on `parts` depends on beside `others`, or None if that cannot be known."""
    tracks = {id(track): track for track, _ in parts}
    bases = {number: track.basis for number, track in tracks.items()}
    if not all(bases.values()):
        return None
    return others, [(bases[id(track)], piece) for track, piece in parts]


def seconds_of(parts: Sequence[Part]) -> float:
    return sum((piece.stop - piece.start) / piece.rate for _, piece in parts)


def _longest_last(groups: Iterable[Group]) -> list[Group]:
    return sorted(groups, key=lambda group: group.seconds)


def _summary(groups: Sequence[Group]) -> str:
    """Describe a speaker's one treatment, or count the recordings that get each kind.

    The kind of the longest group comes first, as that decides whether the speaker is in a room.
    """
    if len(groups) == 1:
        return str(groups[0].treatment)
    counts: Counter[str] = Counter()
    for group in _longest_last(groups)[::-1]:
        counts[group.treatment.action] += group.recordings
    kinds = ", ".join(f"{action} ({count})" for action, count in counts.items())
    return f"{counts.total()} recordings or channels in {len(groups)} groups; {kinds}"
