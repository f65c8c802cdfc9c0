"""This module counts and prints word error rates as Kaldi's `compute-wer` does."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple


class WordErrors(NamedTuple):
    """This tuple holds the error counts of a test set, and prints as `compute-wer` does."""

    errors: dict[str, int]
    """The number of errors in each utterance. `words` has the length of each reference."""
    words: dict[str, int]
    insertions: int
    deletions: int
    substitutions: int
    absent: int
    """Utterances with a transcript but no hypothesis. They are not scored."""

    @property
    def rate(self) -> float:
        return _percent(sum(self.errors.values()), sum(self.words.values()))

    def __str__(self) -> str:
        wrong, scored = sum(map(bool, self.errors.values())), len(self.errors)
        return (
            f"%WER {self.rate:.2f} [ {sum(self.errors.values())} / {sum(self.words.values())}, "
            f"{self.insertions} ins, {self.deletions} del, {self.substitutions} sub ]"
            f"{' [PARTIAL]' if self.absent else ''}\n"
            f"%SER {_percent(wrong, scored):.2f} [ {wrong} / {scored} ]\n"
            f"Scored {scored} sentences, {self.absent} not present in hyp.\n"
        )


def compute_wer(
    references: Mapping[str, list[str]],
    hypotheses: Mapping[str, list[str]],
    ignored: Collection[str] = (),
) -> WordErrors:
    """Count the hypotheses' word errors, after dropping `ignored` tokens from both sides."""
    references, hypotheses = (
        {key: [word for word in words if word not in ignored] for key, words in side.items()}
        for side in (references, hypotheses)
    )
    edits = {
        key: _edits(words, hypotheses[key])
        for key, words in references.items()
        if key in hypotheses
    }
    insertions, deletions, substitutions = map(sum, zip((0, 0, 0), *edits.values(), strict=True))
    return WordErrors(
        {key: sum(counts) for key, counts in edits.items()},
        {key: len(references[key]) for key in edits},
        insertions,
        deletions,
        substitutions,
        absent=len(references) - len(edits),
    )


def _edits(reference: list[str], hypothesis: list[str]) -> tuple[int, int, int]:
    """Count the insertions, deletions and substitutions in one hypothesis."""
    if not reference or not hypothesis:
        return len(hypothesis), len(reference), 0
    import kaldialign

    counts = kaldialign.edit_distance(reference, hypothesis)
    return counts["ins"], counts["del"], counts["sub"]


def _percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else float("inf") if part else 0.0
