"""This module scores a directory that Kaldi has decoded, as a cell of an experiment."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.decoding.options import DecodeOptions
from kaldi_noisecomp.decoding.text.references import required_references
from kaldi_noisecomp.decoding.text.wer import compute_wer
from kaldi_noisecomp.decoding.transforms.speaker_transforms import changes_nothing
from kaldi_noisecomp.io.data.data_dir import read_data_dir
from kaldi_noisecomp.io.files.checksums import Stamp, stamp
from kaldi_noisecomp.io.files.text import fields, read_keyed_lines, read_symbols
from kaldi_noisecomp.io.kaldi.lattices import Lattice, read_lattices
from kaldi_noisecomp.io.kaldi.tables import read_matrices

from .experiment import Model, Options
from .results import Result

log = logging.getLogger(__name__)

# Where the scoring scripts of Kaldi's recipes leave the best paths: as words, or as their numbers.
_SCORED = {
    "scoring_kaldi/penalty_0.0/{}.txt": False,
    "scoring/{}.0.0.tra": True,
    "scoring/{}.tra": True,
}


def scored_decode_dir(folder: Path, model: Model, data_path: Path, values: Options) -> Result:
    """Count the errors of a decode directory. An utterance that it has lost counts as deleted."""
    if not folder.is_dir():
        raise NoiseCompError(f"the decode directory {folder} does not exist. Check 'decode-dir'.")
    options, data = DecodeOptions.pick(values), read_data_dir(data_path)
    table, weight = Path(values.get("graph", model.graph), "words.txt"), 1 / options.acwt
    found = _hypotheses(folder, table, weight)
    if lost := [key for key in data.utterances if key not in found]:
        if len(lost) == len(data.utterances):
            raise NoiseCompError(f"{folder} holds none of the utterances of {data_path}.")
        log.warning(
            "%s lacks %d utterances, such as '%s'; their words count as deleted",
            folder, len(lost), lost[0],
        )  # fmt: skip
    references = required_references(data, set(read_symbols(table).values()), options.ignored)
    scored = compute_wer(
        references, {key: found.get(key, []) for key in data.utterances}, options.ignored
    )
    transforms = (
        pair
        for file in sorted(folder.glob("trans.[0-9]*"))
        for pair in read_matrices(f"ark:{file}")
    )
    without_fmllr = sum(name in data.speakers and changes_nothing(one) for name, one in transforms)
    speakers = len(data.speakers)
    return Result(
        scored.errors, scored.words, speakers, None, 0, [], [], [], None, without_fmllr, weight
    )


def _hypotheses(folder: Path, table: Path, weight: float) -> dict[str, list[str]]:
    """Return each utterance's words at a language-model weight, from lattices or else as scored."""
    if archives := sorted(folder.glob("lat.[0-9]*.gz")):
        lattices = _lattices(tuple((file, stamp(file)) for file in archives))
        return _spelt({key: one.best_words(weight) for key, one in lattices.items()}, table)
    for pattern, has_numbers in _SCORED.items():
        if (file := folder / pattern.format(f"{weight:.3g}")).is_file():
            lines = {key: fields(line.value) for key, line in read_keyed_lines(file).items()}
            return _spelt(lines, table) if has_numbers else lines
    raise NoiseCompError(
        f"{folder} has no lattices (lat.*.gz), and no best paths at the language-model weight "
        f"{weight:.3g}. Set 'lmwt' to one that it was scored at."
    )


@lru_cache(1)
def _lattices(archives: tuple[tuple[Path, Stamp | None], ...]) -> dict[str, Lattice]:
    """Read lattices once for all the weights that are tried on them."""
    return {key: one for file, _ in archives for key, one in read_lattices(f"ark:{file}")}


def _spelt(paths: Mapping[str, Sequence[int | str]], table: Path) -> dict[str, list[str]]:
    words = {str(number): word for number, word in read_symbols(table).items()}
    try:
        return {key: [words[str(number)] for number in path] for key, path in paths.items()}
    except KeyError as error:
        raise NoiseCompError(
            f"{table} has no word {error}. Give the graph that was decoded with as 'graph'."
        ) from None
