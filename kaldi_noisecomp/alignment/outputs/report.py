"""This module tells the user what went wrong in a run of `align`, and what was done in all."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean, median

from kaldi_noisecomp.alignment.description import Aligned
from kaldi_noisecomp.alignment.results import SPOKEN
from kaldi_noisecomp.alignment.search.timed_path import WRONG_TRANSCRIPT
from kaldi_noisecomp.base.constants import alignment as tuned
from kaldi_noisecomp.base.errors import printable

from .ali_dir import FAILED, FITS, GUESSES, UNKNOWN_WORDS
from .word_tables import DIFFERENCES

log = logging.getLogger(__name__)

_SHOWN = 10


@dataclass
class AlignReport:
    """An AlignReport counts what the alignments say as they come in, and logs it at the end."""

    fits: dict[str, float] = field(default_factory=dict)
    doubtful: set[str] = field(default_factory=set)
    uncertainties: list[float] = field(default_factory=list)
    """The mean uncertainty of each utterance's boundaries, in ms."""
    unspoken_words: int = 0
    untranscribed_seconds: list[float] = field(default_factory=list)
    chosen: Counter[tuple[str, tuple[str, ...]]] = field(default_factory=Counter)
    """How often the sound chose each pronunciation of an unknown word."""

    @property
    def guesses(self) -> dict[str, list[tuple[str, ...]]]:
        """Return each word's chosen pronunciations, the most frequent first."""
        by_word: dict[str, list[tuple[str, ...]]] = {}
        for (word, phones), _ in sorted(self.chosen.items(), key=lambda pair: (-pair[1], pair[0])):
            by_word.setdefault(word, []).append(phones)
        return by_word

    def add(self, key: str, aligned: Aligned) -> None:
        self.fits[key] = aligned.utterance.fit
        self.chosen.update((guess.text, guess.phones) for guess in aligned.guesses)
        if judged := [w for w in aligned.words if w.status == SPOKEN and w.confidence is not None]:
            self.uncertainties.append(fmean(word.start_uncertainty_ms or 0 for word in judged))
            if fmean(word.confidence or 0 for word in judged) < tuned.POOR_CONFIDENCE:
                self.doubtful.add(key)
        for _, start, end, _, words in aligned.differences:
            self.unspoken_words += len(words)
            if not words:
                self.untranscribed_seconds.append(end - start)

    def suggest(self, unused_flags: Sequence[str]) -> None:
        """Name the options that would place uncertain boundaries better, of those that are off."""
        uncertainty = fmean(self.uncertainties or [0])
        if unused_flags and uncertainty > tuned.UNCERTAINTY_FOR_HINT_MS:
            log.info(
                "the boundaries are uncertain by %.0f ms on average, as in noise or a room; "
                "%s would take longer but place them closer",
                *(uncertainty, " ".join(unused_flags)),
            )

    def log(self, failed: Mapping[str, str], unknown: Mapping[str, int], page: Path | None) -> None:
        """Log the warnings, and then the closing line, which names any review `page`."""
        for key, reason in list(failed.items())[:_SHOWN]:
            log.warning("'%s' failed: %s", key, reason)
        if len(failed) > _SHOWN:
            log.warning("%d utterances failed in all; see %s", len(failed), FAILED)
        if unknown:
            guessed = f"; {len(self.guesses)} were guessed (see {GUESSES}), and any others"
            log.warning(
                "%d words are not in the dictionary%s are aligned as noise (see %s): %s",
                *(len(unknown), guessed if self.chosen else ", and", UNKNOWN_WORDS),
                printable(" ".join(list(unknown)[:_SHOWN])),
            )
        self._warn_of_poor_fits()
        line = f"done: aligned {len(self.fits)} utterances, failed for {len(failed)}"
        if wrong := list(failed.values()).count(WRONG_TRANSCRIPT):
            line += f" ({wrong} with another recording's transcript)"
        stretches = self.untranscribed_seconds
        if self.unspoken_words or stretches:
            line += (
                f"; {self.unspoken_words} unspoken words and {len(stretches)} untranscribed "
                f"stretches of {sum(stretches):.1f} s in all (see {DIFFERENCES})"
            )
        if page:
            line += f"; to see and hear the result, open {printable(str(page.absolute()))}"
        # Words without times must not pass unnoticed under --quiet.
        log.log(logging.WARNING if self.unspoken_words else logging.INFO, "%s", line)

    def _warn_of_poor_fits(self) -> None:
        fits = self.fits
        least = max(0, tuned.POOR_FIT * median(fits.values()))
        keys = (key for key in fits if fits[key] < least or key in self.doubtful)
        if poor := sorted(keys, key=fits.__getitem__):
            log.warning(
                "%d utterances fit their transcripts poorly (see %s): %s",
                *(len(poor), FITS, " ".join(poor[:_SHOWN])),
            )
