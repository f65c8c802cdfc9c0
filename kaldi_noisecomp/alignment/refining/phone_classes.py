"""This module sorts phones into broad classes by their names, where those are IPA or ARPAbet."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection, Mapping
from statistics import fmean

from kaldi_noisecomp.alignment.lexicon.lexicon import NOISE_PHONES
from kaldi_noisecomp.alignment.lexicon.phone_names import without_position
from kaldi_noisecomp.base.constants import refining as tuned

UNNAMED, PAUSE = 0, 1
_CLASSES = (  # the first letters in IPA, and the names in ARPAbet
    ("aeiouyæøœɐɑɒɔəɘɚɛɜɝɞɤɨɪɯɵɶʉʊʌʏ", "aa ae ah ao aw ax axr ay eh er ey ih ix iy ow oy uh uw ux"),
    ("ptkcqʈʔ", "p t k q ch"),
    ("bdgɡɟɖɢɓɗɠʄ", "b d g jh"),
    ("fsxθçʃʂɕχɸɬħ", "f s sh th"),
    ("vzðβʒʐʑɣʝʁɮʕ", "v z zh dh"),
    ("mnŋɲɳɱɴ", "m n ng em en nx"),
    ("lrɫɭʎɹɻɾɽʀɺ", "l r el dx"),
    ("jwɥʋɰ", "w y"),
    ("hɦ", "hh hv"),
)
NUM_CLASSES = 2 + len(_CLASSES)
_IPA = {one: n for n, (letters, _) in enumerate(_CLASSES, 2) for one in letters}
_ARPABET = {one: n for n, (_, names) in enumerate(_CLASSES, 2) for one in names.split()}


def classes_of(phones: Mapping[int, str], pauses: Collection[int]) -> dict[int, int]:
    """Return the class of each phone by its number. The network also works with all `UNNAMED`."""
    names = {n: without_position(name) for n, name in phones.items() if n and name[0] != "#"}
    speech = {n: name.lower() for n, name in names.items() if name not in NOISE_PHONES}
    speech = {number: name for number, name in speech.items() if number not in pauses}
    in_arpabet = {n: _ARPABET.get(name.rstrip("012"), UNNAMED) for n, name in speech.items()}
    in_ipa = {n: _in_ipa(name) for n, name in speech.items()}
    named = (
        classes
        for classes in (in_arpabet, in_ipa)
        if fmean(map(bool, classes.values() or [0])) >= tuned.LEAST_NAMED_SHARE
        if len(set(classes.values())) > 2  # which names such as p1, p2 and p3 are not
    )
    return dict.fromkeys(names, UNNAMED) | next(named, {}) | dict.fromkeys(pauses, PAUSE)


def _in_ipa(name: str) -> int:
    letters = (one if one in _IPA else unicodedata.normalize("NFD", one)[0] for one in name)
    return next(filter(None, map(_IPA.get, letters)), UNNAMED)
