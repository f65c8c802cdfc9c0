"""This module reads a corpus's transcripts, and matches their words to a lexicon."""

from __future__ import annotations

import logging
import math
from collections import Counter
from collections.abc import Collection, Mapping
from typing import NamedTuple

from kaldi_noisecomp.base.constants import alignment as tuned
from kaldi_noisecomp.decoding.text.references import decoded
from kaldi_noisecomp.decoding.text.spelling import Speller, Word
from kaldi_noisecomp.io.data.audio_folder import NO_TRANSCRIPT
from kaldi_noisecomp.io.data.data_dir import DataDir, Lines, tokens_of
from kaldi_noisecomp.io.files.text import warn_if_not_utf8

log = logging.getLogger(__name__)


class Transcript(NamedTuple):
    """A transcript has one utterance's words, and the lines that they stand on.

    Attributes:
        line_numbers: For each word, that of its line, from 1.
        lines: The text of each line that is not blank, by number.
    """

    words: list[Word]
    line_numbers: list[int]
    lines: dict[int, str]

    def fault(self, seconds: float = math.inf) -> str:
        """Say why the transcript cannot be aligned with so much sound, or return "" if it can."""
        if len(self.words) > tuned.MOST_SPARE_WORDS + tuned.MOST_WORDS_A_SECOND * seconds:
            return (
                f"its transcript has {len(self.words)} words, far too many for {seconds:.1f} s of "
                "sound; cut it to the part that is spoken"
            )
        return "" if self.words else "its transcript has no words"


def read_transcripts(
    data: DataDir, entries: Collection[str], is_exact: bool
) -> tuple[dict[str, Transcript], dict[str, str]]:
    """Return the transcripts by utterance, and for each other utterance why it has none.

    `entries` are the dictionary's words. If `is_exact`, words are looked up only as they stand.
    """
    speller, transcripts, respelt = Speller(entries, is_exact), {}, []
    by_file, causes = data.written()
    written: Lines = {}
    for file, table in by_file.items():
        if is_exact and data.folder:
            warn_if_not_utf8(tokens_of(table), file)
        written |= table if is_exact else decoded(file, table, speller)
    faults = {k: causes.get(k, NO_TRANSCRIPT) for k in data.utterances if k not in written}
    for key in filter(written.__contains__, data.utterances):
        transcript = transcripts[key] = Transcript([], [], {})
        for number, tokens in enumerate(written[key], 1):
            words = speller.words(tokens)
            transcript.words.extend(words)
            transcript.line_numbers.extend([number] * len(words))
            if tokens:
                transcript.lines[number] = " ".join(tokens)
            if [word.entry or word.written for word in words] != tokens:
                respelt.append(key)
    if respelt and not data.folder:
        log.warning(
            "%d transcripts, such as that of '%s', were matched to the dictionary in another case "
            "or without punctuation; with --exact-words those words are unknown, as in Kaldi",
            *(len(respelt), respelt[0]),
        )
    return transcripts, faults


def unknown_words(transcripts: Mapping[str, Transcript]) -> dict[str, int]:
    """Count the words that have no pronunciation, the most frequent first."""
    words = (word for transcript in transcripts.values() for word in transcript.words)
    return dict(Counter(word.written for word in words if word.entry is None).most_common())
