"""This module reads a corpus's transcripts, and matches their words to a lexicon."""

from __future__ import annotations

import logging
import math
from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple

from kaldi_noisecomp.base.constants import alignment as tuned
from kaldi_noisecomp.base.errors import printable
from kaldi_noisecomp.decoding.text.references import decoded
from kaldi_noisecomp.decoding.text.spelling import Speller, Word
from kaldi_noisecomp.io.data.audio_folder import NO_TRANSCRIPT
from kaldi_noisecomp.io.data.data_dir import DataDir, Lines, Written, tokens_of
from kaldi_noisecomp.io.files.text import warn_if_not_utf8

log = logging.getLogger(__name__)

_EXAMPLES = 5


class Transcript(NamedTuple):
    """A transcript has one utterance's words, and the lines that they stand on.

    Attributes:
        line_numbers: For each word, that of its line, from 1.
        lines: The text of each line that is not blank, by number.
    """

    words: list[Word]
    line_numbers: list[int]
    lines: dict[int, str]

    @property
    def unknown(self) -> list[str]:
        """List the words, or parts of words, that the dictionary lacks."""
        return [part.text for word in self.words for part in word.parts if not part.entries]

    @property
    def is_mostly_unknown(self) -> bool:
        return 2 * sum(not word.is_known for word in self.words) > len(self.words)

    def on_unknown_words(self) -> str:
        """Say how many words are unknown, and what may be the cause if most are."""
        examples = printable(" ".join(list(dict.fromkeys(self.unknown))[:_EXAMPLES]))
        return (
            f"{sum(not word.is_known for word in self.words)} of {len(self.words)} words are not "
            f"in the dictionary, such as {examples}; check that both have the same language and "
            "script, and that the words are not written in phones"
        )

    def fault(self, seconds: float = math.inf) -> str:
        """Say why the transcript cannot be aligned with so much sound, or return "" if it can."""
        if (
            count := sum(len(word.parts) for word in self.words)
        ) > tuned.MOST_SPARE_WORDS + tuned.MOST_WORDS_A_SECOND * seconds:
            return (
                f"its transcript has {count} words, far too many for {seconds:.1f} s of "
                "sound; cut it to the part that is spoken"
            )
        return "" if self.words else "its transcript has no words"


def read_transcripts(
    data: DataDir, written: Written, speller: Speller, keys: Collection[str]
) -> dict[str, Transcript]:
    """Return the transcripts that the utterances `keys` have, as `speller` finds their words."""
    lines: Lines = {}
    for file, whole in written.by_file.items():
        table = {key: own for key, own in whole.items() if key in keys}
        if speller.is_exact and data.folder:
            warn_if_not_utf8(tokens_of(table), file)
        lines |= table if speller.is_exact else decoded(file, table, speller)
    transcripts, respelt = {}, []
    for key in filter(lines.__contains__, data.utterances):
        transcript = transcripts[key] = Transcript([], [], {})
        for number, tokens in enumerate(lines[key], 1):
            words = speller.words(tokens)
            transcript.words.extend(words)
            transcript.line_numbers.extend([number] * len(words))
            if tokens:
                transcript.lines[number] = " ".join(tokens)
            if [part for word in words for part in word.spelt] != tokens:
                respelt.append(key)
    if respelt and not data.folder:
        log.warning(
            "%d transcripts, such as that of '%s', were matched to the dictionary in another case "
            "or without punctuation; with --exact-words those words are unknown, as in Kaldi",
            *(len(respelt), respelt[0]),
        )
    return transcripts


def faults_of(data: DataDir, written: Written, transcripts: Collection[str]) -> dict[str, str]:
    """Say for each utterance that is not among the `transcripts` why it has none."""
    absent = (key for key in data.utterances if key not in transcripts)
    return {key: written.faults.get(key, NO_TRANSCRIPT) for key in absent}


def unknown_words(transcripts: Iterable[Transcript]) -> dict[str, int]:
    """Count the words, or parts of words, that have no entry, the most frequent first."""
    return dict(Counter(text for one in transcripts for text in one.unknown).most_common())
