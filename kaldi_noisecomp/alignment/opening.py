"""The lexicon that `<lang>` names, and the transcripts in its words."""

from __future__ import annotations

import logging
from collections import Counter
from pathlib import Path

from ..errors import NoiseCompError
from ..frontend.model_dir import ModelDir
from ..io.data.data_dir import DataDir
from ..io.data.spelling import Speller, Word
from ..io.files.text import read_symbols
from .dictionary import Dictionary
from .lang_dir import LangDir
from .lexicon import Lexicon

log = logging.getLogger(__name__)


def open_lexicon(path: Path, model_dir: ModelDir) -> Lexicon:
    if not path.exists():
        raise NoiseCompError(f"{path} does not exist. Pass a lang directory or a dictionary.")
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
    return Dictionary(path, phones, pauses[0], home)


def spelt_transcripts(data: DataDir, lexicon: Lexicon, is_exact: bool) -> dict[str, list[Word]]:
    tokens = data.transcripts()
    if tokens is None:
        wanted = "a .lab or .txt file beside each recording" if data.folder else "a file 'text'"
        raise NoiseCompError(f"{data.path} has no transcripts to align. Add {wanted}.")
    speller = Speller(lexicon.entries, is_exact)
    words = {key: speller.words(tokens[key]) for key in data.utterances if key in tokens}
    changed = [
        key for key, own in words.items() if [w.entry or w.written for w in own] != tokens[key]
    ]
    if changed and not data.folder:
        log.warning(
            "%d transcripts, such as that of '%s', were matched to the dictionary in another case "
            "or without punctuation; with --exact-words those words are unknown, as in Kaldi",
            *(len(changed), changed[0]),
        )
    return words


def unknown_words(transcripts: dict[str, list[Word]]) -> dict[str, int]:
    """The most frequent first."""
    words = (word for own in transcripts.values() for word in own)
    return dict(Counter(word.written for word in words if word.entry is None).most_common())
