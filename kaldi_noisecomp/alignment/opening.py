"""This module opens the lexicon that `<lang>` names, and checks it against the model."""

from __future__ import annotations

from pathlib import Path

from ..errors import NoiseCompError
from ..frontend.model_dir import ModelDir
from ..io.files.text import read_symbols
from .dictionary import Dictionary
from .lang_dir import LangDir
from .lexicon import Lexicon


def open_lexicon(path: Path, model_dir: ModelDir) -> Lexicon:
    """Open a lang directory or a dictionary, whichever `path` is."""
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
