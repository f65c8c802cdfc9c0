"""This module writes the review page of a run: the list of recordings, and the data of each."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from kaldi_noisecomp.alignment.description import Aligned
from kaldi_noisecomp.alignment.recordings import Recording, Segment
from kaldi_noisecomp.alignment.transcripts import Transcript
from kaldi_noisecomp.base.progress import progress
from kaldi_noisecomp.io.files.checksums import digest
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.model.features.windows import frame_lag

from .doubts import Doubts
from .evidence import FRAMES_PER_LEVEL, Evidence, Examiner
from .orphans import WITHOUT_AUDIO, orphans_of
from .page_files import LIST, write_static_files
from .pieces import PIECE_SECONDS
from .scripts import write_script
from .sounds import Group, by_sound, write_sound
from .utterances import describe_utterance

_ID_DIGITS = 16
_COUNTS = ("aligned", "failed", "doubtful", "unknown", "unspoken", "untranscribed")


@dataclass(frozen=True)
class ReviewPage:
    """A ReviewPage writes the results of a run into `directory`, one recording at a time."""

    directory: Path
    examiner: Examiner
    transcripts: Mapping[str, Transcript]
    aligned: Mapping[str, Aligned]
    failed: Mapping[str, str]
    evidence: Mapping[str, Evidence]
    outputs: Outputs

    def write(self, title: str, recordings: Sequence[Recording]) -> None:
        orphans, config = list(orphans_of(self.examiner.data)), self.examiner.front_end.config
        transcripts = {recording.name: transcript for recording, transcript in orphans}
        failed = dict.fromkeys(transcripts, WITHOUT_AUDIO)
        whole = replace(
            self, transcripts={**self.transcripts, **transcripts}, failed={**self.failed, **failed}
        )
        recordings = [*recordings, *(recording for recording, _ in orphans)]
        shown = progress(recordings, len(recordings), "writing the review page", "recording")
        ranked = list(map(whole._write_recording, shown))
        index = {
            "title": title,
            "pieceSeconds": PIECE_SECONDS,
            "levelSeconds": FRAMES_PER_LEVEL * config.frame_shift_ms / 1000,
            "firstLevelSeconds": frame_lag(config) + config.frame_shift_ms / 2000,
            "isEnhanced": self.examiner.is_enhanced,
            "recordings": [entry for _, entry in sorted(ranked, key=lambda pair: pair[0].rank)],
        }
        write_script(self.directory, LIST, index, self.outputs)
        write_static_files(self.directory, self.outputs)

    def _write_recording(self, recording: Recording) -> tuple[Doubts, dict[str, Any]]:
        """Write a recording's scripts, and return its doubts and its entry in the list.

        Its id depends on its name alone, so that an open page stays right when others are added.
        """
        root, file = os.path.abspath(self.examiner.data.path), recording.file
        name = str(file.audio.relative_to(root)) if file else recording.name
        own_id = digest(name)[:_ID_DIGITS]
        evidence = {
            s.key: self.evidence[s.key] for s in recording.segments if s.key in self.evidence
        }
        segments = [_with_end(one, recording, evidence.get(one.key)) for one in recording.segments]
        # A segment that was skipped may lie far beyond the end.
        seconds = max([recording.seconds, *(one.end for one in segments if one.key in evidence)])
        doubts, sounds, utterances = Doubts(), [], []
        groups = by_sound(segments, self.examiner.audio, self.examiner.data.audio, evidence)
        for place, group in enumerate(groups):
            sounds.append(
                self._write_sound(f"{own_id}-{place}", group, segments, evidence, seconds)
            )
            for segment in group.segments:
                described = self._describe(segment, evidence.get(segment.key), doubts)
                utterances.append(described | {"sound": place})
        entry = {
            "id": own_id,
            "name": name,
            "key": recording.name,
            "seconds": round(seconds, 2),
            "doubt": round(doubts.share, 3) if doubts.has_confidences else None,
            "failure": next((one["failure"] for one in utterances if "failure" in one), None),
            **{name: getattr(doubts, name) for name in _COUNTS},
        }
        content = {"entry": entry, "seconds": seconds, "sounds": sounds, "utterances": utterances}
        write_script(self.directory, own_id, content, self.outputs)
        return doubts, entry

    def _describe(
        self, segment: Segment, evidence: Evidence | None, doubts: Doubts
    ) -> dict[str, Any]:
        """Describe an utterance, and add it to its recording's `doubts`."""
        transcript, aligned = self.transcripts.get(segment.key), self.aligned.get(segment.key)
        if aligned:
            doubts.add_aligned(aligned)
        else:
            doubts.add_failed(len(transcript.words) if transcript else 0)
        return describe_utterance(
            segment, transcript, aligned or self.failed[segment.key], evidence
        )

    def _write_sound(
        self,
        name: str,
        group: Group,
        segments: Sequence[Segment],
        evidence: Mapping[str, Evidence],
        seconds: float,
    ) -> dict[str, Any]:
        def write(number: int, content: str) -> None:
            write_script(self.directory, f"{name}-{number}", content, self.outputs)

        config = self.examiner.front_end.config
        return {"name": name} | write_sound(group, segments, evidence, config, seconds, write)


def _with_end(segment: Segment, recording: Recording, evidence: Evidence | None) -> Segment:
    """Give an end to a segment that lasts as long as its recording, which may be a pipe."""
    by_frames = segment.start + (evidence.seconds if evidence else 0)
    return segment._replace(end=segment.end or max(recording.seconds, by_frames))
