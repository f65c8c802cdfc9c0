"""This module reads a corpus's transcripts, and matches their words to a lexicon."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from ..errors import NoiseCompError
from ..io.data.data_dir import DataDir
from ..io.data.spelling import Speller, Word
from .lexicon import Lexicon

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


def read_transcripts(data: DataDir, lexicon: Lexicon, is_exact: bool) -> dict[str, Transcript]:
    """Return the transcripts by utterance. If `is_exact`, words are looked up as they stand."""
    if (written := data.transcript_lines()) is None:
        wanted = "a .lab or .txt file beside each recording" if data.folder else "a file 'text'"
        raise NoiseCompError(f"{data.path} has no transcripts to align. Add {wanted}.")
    speller, transcripts, respelt = Speller(lexicon.entries, is_exact), {}, []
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
    return transcripts


def unknown_words(transcripts: Mapping[str, Transcript]) -> dict[str, int]:
    """Count the words that have no pronunciation, the most frequent first."""
    words = (word for transcript in transcripts.values() for word in transcript.words)
    return dict(Counter(word.written for word in words if word.entry is None).most_common())
