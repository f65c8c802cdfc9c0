"""This module tells from the features whether a speaker is in a room, and how long it rings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from kaldi_noisecomp.base.arrays import Array, evenly
from kaldi_noisecomp.base.constants import acoustics as tuned
from kaldi_noisecomp.base.constants import rooms
from kaldi_noisecomp.compensation.config import JobConfig
from kaldi_noisecomp.compensation.environment.timeline import Room
from kaldi_noisecomp.enhancement.acoustics import judge_acoustics
from kaldi_noisecomp.enhancement.enhancer import Treatment
from kaldi_noisecomp.enhancement.reports import ENHANCEMENT_FILE, read_dereverberated
from kaldi_noisecomp.model.corpus.corpus import Corpus, Speaker
from kaldi_noisecomp.model.features.bands import mel_centres
from kaldi_noisecomp.model.features.front_end import FrontEnd


class RoomCheck:
    """A room check finds each speaker's room, and remembers the latest, as several stages ask.

    Attributes:
        is_enhanced: Whether the audio has been cleaned, by `--enhance` or by `enhance` before.
        is_told: Whether the user has said that all speakers are in a room.
        rejected_before: The speakers whose rooms were rejected when environments were stored.
    """

    def __init__(
        self, corpus: Corpus, config: JobConfig, treatments: Mapping[str, Treatment]
    ) -> None:
        """Prepare the check. `treatments` says what `--enhance` did to each speaker."""
        self._front_end, self._is_wanted = corpus.front_end, config.method.needs_environment
        path, just_now = corpus.data.whole.path, (n for n, t in treatments.items() if t.dereverb)
        self._dereverberated = set(just_now) if treatments else read_dereverberated(path)
        self.is_enhanced = config.enhancement.enhance or (path / ENHANCEMENT_FILE).exists()
        self.is_told, self._is_allowed = config.rooms == "true", config.compensates_rooms
        self.rejected_before: set[str] = set()
        self._latest: dict[str, Room | None] = {}

    def room_of(self, speaker: Speaker) -> Room | None:
        """Return the speaker's room, or None for dry speech and where nothing is adapted."""
        if speaker.name not in self._latest:
            self._latest = {speaker.name: self._judged(speaker) if self._is_wanted else None}
            if speaker.name in self.rejected_before and not self.is_told:
                self.doubt(speaker)
        return self._latest[speaker.name]

    def was_dereverberated(self, name: str) -> bool:
        return name in self._dereverberated

    def doubt(self, speaker: Speaker) -> None:
        """Leave a speaker's room uncompensated after all, unless `enhance` heard it too."""
        if (room := self.room_of(speaker)) and speaker.name not in self._dereverberated:
            self._latest = {speaker.name: room._replace(is_compensated=False, is_rejected=True)}

    def _judged(self, speaker: Speaker) -> Room | None:
        powers = _band_powers(speaker, self._front_end)
        acoustics = judge_acoustics(powers, self._front_end.config.frame_shift_ms)
        # Dereverberation makes the level fall fast again, but leaves some of the room.
        is_known = self.is_told or speaker.name in self._dereverberated
        if acoustics is None or not (is_known or acoustics.is_reverberant):
            return None
        longest_ms = max(speaker.lengths.values()) * self._front_end.config.frame_shift_ms
        is_worth_it = self.is_told or longest_ms >= rooms.LEAST_UTTERANCE_MS
        return Room(
            acoustics.reverberation_time, self.is_enhanced, self._is_allowed and is_worth_it
        )


def _band_powers(speaker: Speaker, front_end: FrontEnd) -> Iterator[Array]:
    """Yield the powers in a few wide bands, (frames, bands), of spans without digital silence."""
    band = np.searchsorted(tuned.BAND_EDGES_HZ, mel_centres(front_end.config))
    members = band[:, None] == np.arange(1, len(tuned.BAND_EDGES_HZ))
    members = members[:, members.any(axis=0)]
    spans = speaker.spans(tuned.SPAN_FRAMES)
    for key, span in (
        spans[index] for index in evenly(len(spans), tuned.SPANS * bool(members.size))
    ):
        levels = front_end.bands.bands(speaker.features(key)[span].T)[: len(band)]
        powers = np.exp(levels.T.astype(np.float64).clip(-100, 100)) @ members
        for part, is_live in speaker.live(key).stretches(span):
            if is_live:
                yield powers[part.start - span.start : part.stop - span.start]
