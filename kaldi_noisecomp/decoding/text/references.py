"""This module reads a corpus's transcripts in the code page and the spelling of a vocabulary."""

from __future__ import annotations

from collections.abc import Collection
from itertools import chain
from pathlib import Path

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.data.data_dir import DataDir, Lines, tokens_of

from .code_pages import decoder_for
from .spelling import Speller


def references_of(data: DataDir, vocabulary: Collection[str]) -> dict[str, list[str]] | None:
    """Return the words to score each utterance against, or None if there are no transcripts.

    The words of a plain folder are spelt as in `vocabulary`.
    """
    speller = Speller(vocabulary)

    def respelt(file: Path, table: Lines) -> Lines:
        return {
            key: [[part for word in speller.words(chain(*lines)) for part in word.spelt]]
            for key, lines in decoded(file, table, speller).items()
        }

    return data.transcripts(respelt)


def required_references(
    data: DataDir, vocabulary: Collection[str], ignored: Collection[str]
) -> dict[str, list[str]]:
    """Return the words to score against, or raise an error if all of them are `ignored`."""
    references = references_of(data, vocabulary) or {}
    if all(word in ignored for key in data.utterances for word in references.get(key, [])):
        raise NoiseCompError(f"{data.path} has no transcripts to score against. Add its 'text'.")
    return references


def decoded(file: Path, table: Lines, speller: Speller) -> Lines:
    """Return the lines of a file in their true text, if that is in an old code page."""
    true_text = decoder_for(tokens_of(table), speller, file)
    return {key: [list(map(true_text, line)) for line in lines] for key, lines in table.items()}
