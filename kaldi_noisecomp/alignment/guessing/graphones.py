"""This module shares each entry's phones out among its letters, by expectation maximisation."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.constants import guessing as tuned

Entry = tuple[Sequence[int], Sequence[int]]
"""An entry has the numbers of its letters and of its phones, from 1."""
Graphone = tuple[int, tuple[int, ...]]

_ENTRIES_AT_ONCE = 1024
_LEAST_PROBABILITY = 1e-7  # its power for the longest word is still a float


class _Batch(NamedTuple):
    """A batch has entries with the same numbers of letters and of phones.

    Attributes:
        choices: A place in `codes` for each graphone that an entry can have,
            (letters, phones taken, phones before, entries).
        codes: The graphones, each as one number. -1 stands for one past the last phone.
    """

    choices: Indices
    codes: Indices


def graphone_sequences(entries: Sequence[Entry]) -> tuple[list[Graphone], list[Indices]]:
    """Return the graphones, and the best ones for each entry, in arrays (entries, letters).

    The few entries are left out that have too many phones for their letters.
    """
    ratios = np.array([len(phones) / len(letters) for letters, phones in entries])
    most = int(
        np.clip(np.ceil(np.quantile(ratios, tuned.USUAL_ENTRIES)), *tuned.PHONES_OF_A_LETTER)
    )
    base = 1 + max(max(phones) for _, phones in entries)
    batches = list(_batches(list(compress(entries, ratios <= most)), most, base))
    if not batches:
        return [], []
    codes = np.unique(np.concatenate([batch.codes for batch in batches]))
    places = [np.searchsorted(codes, batch.codes) for batch in batches]
    lengths = sum(codes % base**most >= base**digit for digit in range(most))
    probabilities = np.exp(-2 * np.abs(lengths - np.median(ratios))) * (codes >= 0)
    for _ in range(tuned.EM_ITERATIONS):
        counts = np.zeros(len(codes))
        for (choices, _), own in zip(batches, places, strict=True):
            posteriors = _posteriors(probabilities[own][choices])
            counts[own] += np.bincount(choices.ravel(), posteriors.ravel(), len(own))
        probabilities = np.maximum(counts / counts.sum(), _LEAST_PROBABILITY) * (codes >= 0)
    best = [
        own[_best_choices(choices, probabilities[own][choices])]
        for (choices, _), own in zip(batches, places, strict=True)
    ]
    used = np.unique(np.concatenate([rows.ravel() for rows in best]))
    graphones = [_decoded(code, most, base) for code in codes[used].tolist()]
    return graphones, [np.searchsorted(used, rows) for rows in best]


def _batches(entries: Sequence[Entry], most: int, base: int) -> Iterator[_Batch]:
    by_size = defaultdict(list)
    for entry in entries:
        by_size[len(entry[0]), len(entry[1])].append(entry)
    for (_, size), alike in sorted(by_size.items()):
        for first in range(0, len(alike), _ENTRIES_AT_ONCE):
            some = zip(*alike[first : first + _ENTRIES_AT_ONCE], strict=True)
            letters, phones = (np.array(column, np.int64).T for column in some)
            runs = np.full((most + 1, size + 1, phones.shape[1]), -1)
            runs[0] = 0
            for taken in range(1, min(most, size) + 1):
                starts = slice(size + 1 - taken)
                runs[taken, starts] = runs[taken - 1, starts] * base + phones[taken - 1 :]
            coded = np.where(runs < 0, -1, letters[:, None, None] * base**most + runs)
            codes, choices = np.unique(coded, return_inverse=True)
            yield _Batch(choices.reshape(coded.shape).astype(np.int32), codes)


def _decoded(code: int, most: int, base: int) -> Graphone:
    digits = (code // base**place % base for place in reversed(range(most)))
    return code // base**most, tuple(filter(None, digits))


def _posteriors(weights: Array) -> Array:
    """Return how probable each choice is in its entry, by forward-backward."""
    letters, choices, places, entries = weights.shape
    forward, backward = np.zeros((2, letters + 1, places + choices, entries))
    forward[0, 0] = backward[letters, places - 1] = 1
    for letter, taken in np.ndindex(letters, choices):
        reached = slice(taken, taken + places)
        forward[letter + 1, reached] += forward[letter, :places] * weights[letter, taken]
    for letter in reversed(range(letters)):
        for taken in range(choices):
            weights[letter, taken] *= backward[letter + 1, taken : taken + places]
        backward[letter, :places] = weights[letter].sum(axis=0)
    weights *= (forward[:letters, :places] / backward[0, 0])[:, None]
    return weights


def _best_choices(choices: Indices, weights: Array) -> Indices:
    """Return the most probable graphones of each entry, (entries, letters), by Viterbi's method."""
    letters, options, places, entries = weights.shape
    onward, takes = np.zeros((places + options, entries)), []
    onward[places - 1] = 1
    for letter in reversed(range(letters)):
        ways = weights[letter] * [onward[taken : taken + places] for taken in range(options)]
        onward[:places] = ways.max(axis=0)
        # Rounding must not decide which of a doubled letter is silent.
        takes.append((ways >= onward[:places] * (1 - 1e-9)).argmax(axis=0))
    each, place, best = np.arange(entries), np.zeros(entries, int), []
    for letter, take in enumerate(reversed(takes)):
        best.append(choices[letter, take[place, each], place, each])
        place = place + take[place, each]
    return np.column_stack(best)
