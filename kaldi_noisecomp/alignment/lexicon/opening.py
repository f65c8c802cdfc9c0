"""This module opens the lexicon that `<lang>` names, and checks it against the model."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.scratch import Scratch
from kaldi_noisecomp.io.files.text import read_symbols
from kaldi_noisecomp.io.files.zip_archive import is_zip
from kaldi_noisecomp.model.directory.model_dir import ModelDir
from kaldi_noisecomp.model.mfa.bundle import dictionary_in_folder, unpack_dictionary
from kaldi_noisecomp.model.mfa.names import DICTIONARY, MODEL, locate

from .dictionary import Dictionary, WordsAlone
from .lang_dir import LangDir
from .lexicon import Lexicon, WordList

log = logging.getLogger(__name__)


def check_not_swapped(lang: Path, model: Path) -> None:
    """Refuse a dictionary or a lang directory that was given in the place of the model."""
    if os.path.isfile(model) and model.suffix.lower() not in MODEL.suffixes and not is_zip(model):
        is_named_so = model.suffix.lower() in DICTIONARY.suffixes
        has_model = lang.suffix.lower() in MODEL.suffixes or os.path.exists(lang / "final.mdl")
        kind = "a dictionary" if is_named_so or (has_model and "mdl" not in model.suffix) else ""
    else:
        is_lang = os.path.exists(model / "L.fst") and not any(model.glob("*.mdl"))
        kind = "a lang directory" if is_lang else ""
    if kind:
        raise NoiseCompError(
            f"{model} looks like {kind}, but was given as the model. "
            "On the command line, the dictionary comes before the model."
        )


def open_lexicon(given: Path, model_dir: ModelDir) -> Lexicon:
    """Open a lang directory, or a dictionary given by its path, its bundle or its name."""
    path = _located(given)
    home = model_dir.files_path
    tables = filter(Path.is_file, [home / "phones.txt", *sorted(home.glob("graph*/phones.txt"))])
    phones = next(map(read_symbols, tables), {})
    if path.is_dir():
        lang = LangDir(path)
        for number, name in phones.items():
            if lang.phones.get(number) != name and not name.startswith("#"):
                raise NoiseCompError(
                    f"phone {number} is '{name}' in {model_dir.path}, but not in {path}. "
                    "Pass the lang directory that the model was trained with."
                )
        return lang
    if not phones:
        raise NoiseCompError(
            f"{model_dir.path} has no phones.txt, which a dictionary needs. "
            "Copy it from the lang directory, or pass that directory."
        )
    system = model_dir.final
    pauses = [n for n in system.pause_phones or system.silence_phones if n in phones]
    if not pauses:
        raise NoiseCompError(
            f"no phone of {model_dir.path} is named like a pause. Pass it as --silence-phones."
        )
    with _unpacked(path) as (file, name):
        dictionary = Dictionary(file, phones, pauses[0], home, name)
    dictionary.files.append(path)
    return dictionary


def open_word_list(given: Path) -> WordList:
    """Return the words of a lang directory or a dictionary, with no model to check its phones."""
    if (path := _located(given)).is_dir():
        return LangDir(path)
    with _unpacked(path) as (file, name):
        words = WordsAlone(file, name)
    words.files.append(path)
    return words


def _located(given: Path) -> Path:
    """Return the lang directory, dictionary or zipped bundle that a path or a name stands for."""
    path = locate(given, DICTIONARY)
    if path.is_dir():
        path = dictionary_in_folder(path) or path
    if path != given:
        log.info("dictionary: %s", path)
    return path


@contextmanager
def _unpacked(path: Path) -> Iterator[tuple[Path, str]]:
    """Yield a dictionary's plain file and its name for messages, unzipping a bundle if need be."""
    if not is_zip(path):
        yield path, str(path)
        return
    with Scratch() as scratch:
        file, member = unpack_dictionary(path, scratch)
        name = str(path / member)
        log.info("dictionary: %s", name)
        try:
            yield file, name
        except NoiseCompError as error:
            raise NoiseCompError(str(error).replace(str(file), name)) from error
