"""This module describes an utterance for the page. Its times count from the utterance's start."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from kaldi_noisecomp.alignment.description import Aligned, failed_words
from kaldi_noisecomp.alignment.lexicon.phone_names import without_position
from kaldi_noisecomp.alignment.recordings import Segment
from kaldi_noisecomp.alignment.results import AlignedUtterance, Interval, TranscriptWord
from kaldi_noisecomp.alignment.transcripts import Transcript

from .doubts import is_doubtful
from .evidence import Evidence


def describe_utterance(
    segment: Segment,
    transcript: Transcript | None,
    outcome: Aligned | str,
    evidence: Evidence | None,
) -> dict[str, Any]:
    """Return what `recording.js` reads of an utterance, given its alignment or why it has none."""
    described: dict[str, Any] = {
        "key": segment.key,
        "speaker": segment.speaker,
        "start": segment.start,
        "end": segment.end,
    }
    if isinstance(outcome, str):
        described["failure"] = outcome
        described["words"] = list(map(_word, failed_words(transcript) if transcript else []))
    else:
        described["words"] = list(map(_word, outcome.words))
        described["guesses"] = [(one.place, " ".join(one.phones)) for one in outcome.guesses]
        described["phones"] = _phones(outcome.utterance.phones)
        described["uncertainties"] = outcome.edge_uncertainties_ms
        described["differences"] = [(*d[:4], len(d.words)) for d in outcome.differences]
    if evidence:
        described["levels"], described["noise"] = evidence.levels, evidence.noise
        described["unadapted"] = _unadapted(evidence.unadapted)
    return described


def _word(word: TranscriptWord) -> TranscriptWord:
    return word._replace(status="doubtful") if is_doubtful(word) else word


def _phones(phones: Sequence[Interval]) -> dict[str, Any]:
    """Return the labels of consecutive phones, and the edges between and around them."""
    return {
        "labels": [without_position(phone.label) for phone in phones],
        "edges": [*(phone.start for phone in phones), phones[-1].end],
    }


def _unadapted(outcome: AlignedUtterance | str | None) -> dict[str, Any] | None:
    if isinstance(outcome, AlignedUtterance):
        return {"words": outcome.words, "phones": _phones(outcome.phones)}
    return {"failure": outcome} if outcome else None
