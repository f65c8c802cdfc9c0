"""This module lists the ways in which a number in digits may be read aloud, through num2words."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import chain

from kaldi_noisecomp.base.constants import guessing as tuned
from kaldi_noisecomp.base.errors import unknown_name

_COMMONEST = (*range(21), *range(30, 101, 10), 1000)
_CURRENCIES = {"$": "USD", "€": "EUR", "£": "GBP", "₹": "INR", "₽": "RUB"}
_NAMES = {
    "amharic": "am", "arabic": "ar", "azerbaijani": "az", "belarusian": "be", "bengali": "bn",
    "catalan": "ca", "czech": "cs", "danish": "da", "dutch": "nl", "english": "en",
    "esperanto": "eo", "finnish": "fi", "french": "fr", "german": "de", "hebrew": "he",
    "hungarian": "hu", "icelandic": "is", "indonesian": "id", "italian": "it", "japanese": "ja",
    "kannada": "kn", "kazakh": "kz", "korean": "ko", "latvian": "lv", "lithuanian": "lt",
    "norwegian": "no", "persian": "fa", "polish": "pl", "portuguese": "pt", "romanian": "ro",
    "russian": "ru", "serbian": "sr", "slovak": "sk", "slovenian": "sl", "spanish": "es",
    "swedish": "sv", "telugu": "te", "thai": "th", "turkish": "tr", "ukrainian": "uk",
    "vietnamese": "vi", "welsh": "cy",
}  # fmt: skip
_NUMBER = re.compile(r"(\D?)(\d+(?:[-.,:/]\d+)*)(\D{0,4})")
_THOUSANDS = re.compile(r"\d{1,3}(?:([.,])\d{3})(?:\1\d{3})*")
_FRACTION = re.compile(r"([\d.,]+)[.,](\d+)")
_ENGLISH_HABITS = (
    (r",? and ", " "),
    (r"^one (?=hundred|thousand|million)", "a "),
    (r"\bzero\b", "oh"),
)


def language_code(given: str) -> str:
    """Return the code of a language that is given by its code or by its English name."""
    from num2words import CONVERTER_CLASSES

    codes = {code.lower(): str(code) for code in CONVERTER_CLASSES}
    name = given.lower().replace("-", "_")
    for form in (name, name.partition("_")[0]):
        if code := codes.get(_NAMES.get(form, form)):
            return code
    raise unknown_name("--language", given, sorted(codes.values()))


def language_of(is_known: Callable[[str], bool], num_entries: int) -> str:
    """Return the language whose numbers a dictionary has most of, or "" if it has too few."""
    from num2words import CONVERTER_CLASSES

    counts = {
        str(code): sum(any(map(is_known, _said(number, code))) for number in _COMMONEST)
        for code in sorted(CONVERTER_CLASSES)
    }
    best, (of_numbers, of_entries) = max(counts, key=counts.__getitem__), tuned.LEAST_NUMBER_WORDS
    least = min(of_numbers * len(_COMMONEST), of_entries * num_entries)
    return best if counts[best] >= least else ""


def number_readings(text: str, language: str) -> list[str]:
    """Return the likely readings of a number with any sign of money or ending, the usual first."""
    if not (match := _NUMBER.fullmatch(text)) or len(match[2]) > tuned.LONGEST_NUMBER:
        return []
    before, digits, after = match.groups()
    plain = list(_plain_readings(digits, language))
    if currency := _CURRENCIES.get(before + after):
        readings = [*_as_money(digits, currency, language), *plain]
    elif before or not after:
        readings = [f"{before} {words} {after}".strip() for words in plain]
    elif language.startswith("en") and after in ("s", "'s"):
        readings = [f"{words[:-1]}ies" if words[-1] == "y" else f"{words}s" for words in plain]
    else:  # the ending is that of an ordinal, or else a unit
        readings = [*_said(digits, language, "ordinal"), *(f"{w} {after}" for w in plain[:2])]
    for pattern, instead in _ENGLISH_HABITS if language.startswith("en") else ():
        readings += [re.sub(pattern, instead, words) for words in readings]
    return list(dict.fromkeys(readings))


def _plain_readings(digits: str, language: str) -> Iterator[str]:
    """Yield the readings of digits with any separators, which mean other things by country."""
    groups = re.split(r"\D", digits)
    if len(groups) == 1:
        yield from _said(digits, language)
        if len(digits) == 4:
            yield from _said(digits, language, "year")
            yield from _in_turn([digits[:2], digits[2:]], language)
        yield from _in_turn(list(digits), language)
        if len(digits) < 3:  # a day of the month, or a number that has lost its full stop
            yield from _said(digits, language, "ordinal")
        return
    if _THOUSANDS.fullmatch(digits):
        yield from _said("".join(groups), language)
    if _FRACTION.fullmatch(digits):
        yield from _said(_decimal(digits), language)
    yield from _in_turn(groups, language)
    if not int(groups[-1]):  # as for 10:00
        yield from _in_turn(groups[:-1], language)


def _in_turn(groups: list[str], language: str) -> list[str]:
    """Read groups of digits one after the other. A leading zero is read too."""
    numbers = chain.from_iterable(list(one) if one[0] == "0" else [one] for one in groups)
    said = [_said(number, language) for number in numbers]
    return [" ".join(chain.from_iterable(said))] if all(said) else []


def _as_money(digits: str, currency: str, language: str) -> Iterator[str]:
    has_cents = _FRACTION.fullmatch(digits) and not _THOUSANDS.fullmatch(digits)
    amount = _decimal(digits) if has_cents else Decimal(re.sub(r"\D", "", digits))
    for words in _said(amount, language, "currency", currency=currency, separator="|"):
        yield words.replace("|", " ") if amount % 1 else words.partition("|")[0]


def _decimal(digits: str) -> Decimal:
    *whole, fraction = re.split(r"\D", digits)
    return Decimal(f"{''.join(whole)}.{fraction}")


def _said(
    number: str | int | Decimal, language: str, to: str = "cardinal", **more: str
) -> list[str]:
    """Return a number in words, or nothing if the library cannot say it in this way."""
    from num2words import num2words

    try:
        value = int(number) if isinstance(number, str) else number
        words = num2words(value, lang=language, to=to, **more)
    except Exception:  # each language has its own gaps, and its own errors for them
        return []
    return [words] if isinstance(words, str) and words.strip() else []
