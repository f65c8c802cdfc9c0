"""This module reads a corpus's transcripts, each with its speaker's dictionary."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from kaldi_noisecomp.decoding.text.spelling import Speller
from kaldi_noisecomp.io.data.data_dir import DataDir
from kaldi_noisecomp.io.transcripts.form import Form

from .guessing.guesser import Guesser
from .lexicon.by_speaker import speakers_by_dictionary
from .lexicon.lexicon import Reading, WordList
from .options import SpellingOptions
from .transcripts import Transcript, faults_of, read_transcripts, unknown_words

L = TypeVar("L", bound=WordList)


class Share(NamedTuple):
    """A share has the speakers of one dictionary, and the guesses for the words that it lacks."""

    speakers: list[str]
    guesses: dict[str, list[Reading]]


class Wording(Generic[L]):
    """A wording has all transcripts of a corpus, with their words looked up.

    Attributes:
        faults: Why each other utterance has no transcript.
        shares: Each dictionary with its share of the corpus.
    """

    def __init__(
        self,
        data: DataDir,
        lang: Path,
        opened: Callable[[Path], L],
        options: SpellingOptions,
        guesses: bool,
    ) -> None:
        """Look the words up in what `lang` names, once that is `opened`."""
        written, found = data.written(), dict[str, Transcript]()
        self.forms: dict[Path, list[Form]] = written.forms
        self.shares: list[tuple[L, Share]] = []
        for path, speakers in speakers_by_dictionary(lang, data.speakers).items():
            words = opened(path)
            speller = Speller(words.entries, options.exact_words)
            keys = {key for speaker in speakers for key in data.speakers[speaker]}
            own = read_transcripts(data, written, speller, keys)
            guesser = Guesser(
                words, Speller(words.entries) if speller.is_exact else speller, options.language
            )
            readings = guesser.readings_of(unknown_words(own.values()) if guesses else ())
            self.shares.append((words, Share(speakers, readings)))
            found |= own
        self.transcripts = {key: found[key] for key in data.utterances if key in found}
        self.faults = faults_of(data, written, found)
        self.unknown = unknown_words(self.transcripts.values())

    def warning_of_unknown_words(self) -> str:
        """Return a sentence if the dictionary lacks most words of the corpus, and otherwise ""."""
        words = [word for transcript in self.transcripts.values() for word in transcript.words]
        whole = Transcript(words, [], {})
        return f"of all transcripts, {whole.on_unknown_words()}" if whole.is_mostly_unknown else ""
