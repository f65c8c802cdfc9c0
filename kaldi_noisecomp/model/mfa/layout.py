"""This module lays out a zipped or Montreal Forced Aligner (MFA) model as a Kaldi directory."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import Any

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.text import encode, fields, read_text
from kaldi_noisecomp.io.files.yaml_file import read_yaml
from kaldi_noisecomp.io.files.zip_archive import is_zip, unpack_model
from kaldi_noisecomp.io.kaldi.matrices import load_matrix
from kaldi_noisecomp.io.kaldi.model_reader import read_model
from kaldi_noisecomp.io.kaldi.options import read_options

from .pitch import pitch_configs, possible_columns

META_FILES = ("meta.json", "meta.yaml")
FEATURE_CONFIG, SILENCE_PROBABILITIES = "mfa_mfcc.conf", "silprob.txt"
POSITIONS = ("_B", "_E", "_I", "_S")

# Each field's option of compute-mfcc-feats, and what MFA takes where the field is absent.
_FEATURES = {
    "sample_frequency": ("sample-frequency", 16000),
    "frame_shift": ("frame-shift", 10),
    "frame_length": ("frame-length", 25),
    "snip_edges": ("snip-edges", True),
    "dither": ("dither", 0.0001),
    "preemphasis_coefficient": ("preemphasis-coefficient", 0.97),
    "num_mel_bins": ("num-mel-bins", 23),
    "low_frequency": ("low-freq", 20),
    "high_frequency": ("high-freq", 7800),
    "num_coefficients": ("num-ceps", 13),
    "cepstral_lifter": ("cepstral-lifter", 22),
    "use_energy": ("use-energy", False),
    "raw_energy": ("raw-energy", True),
    "energy_floor": ("energy-floor", 1.0),
    "allow_downsample": ("allow-downsample", True),
    "allow_upsample": ("allow-upsample", True),
}
_SILENCES = {
    "<s>": ("initial_silence_probability", 0.5),
    "</s>_s": ("final_silence_correction", 1),
    "</s>_n": ("final_non_silence_correction", 1),
    "overall": ("silence_probability", 0.5),
}

_PASTES_PITCH = (2, 1)
"""From this version on, MFA adds the pitch after CMVN."""
_WINDOWS_ENERGY = (3, 1)
"""From this version on, MFA trains with raw_energy false, and does not record that."""

Fields = dict[str, Any]


def needs_laying_out(path: Path) -> bool:
    """Say whether `path` is a zip file, or a folder that has MFA's meta file and no `cmvn_opts`."""
    has_meta = any((path / name).is_file() for name in META_FILES)
    return path.is_file() or (has_meta and not (path / "cmvn_opts").exists())


def lay_out(source: Path, names: Collection[str], target: Path) -> None:
    """Fill `target` with those of `names` that `source` has, and with what its meta file says."""
    if source.suffix in (".mdl", ".alimdl") and source.is_file() and not is_zip(source):
        raise NoiseCompError(
            f"{source} is only one file of a model. Pass its directory, {source.parent}."
        )
    if source.is_file():
        unpack_model(source, [*names, *META_FILES], target)
    else:
        for name in filter(lambda name: (source / name).exists(), [*names, *META_FILES]):
            (target / name).symlink_to(os.path.abspath(source / name))
    file = next(filter(Path.is_file, (target / name for name in META_FILES)), None)
    if file is None:
        return
    meta = _read_meta(file)
    features = _section(meta, "features")
    if str(features.get("type", "mfcc")) != "mfcc":
        raise NoiseCompError(f"{file}: the features are '{features['type']}'; only MFCCs are read.")
    version = _version(_word(meta, "version", ""))
    if version >= _WINDOWS_ENERGY:
        features = {"raw_energy": False} | features
    options = (
        f"--{option}={_word(features, name, usual)}\n"
        for name, (option, usual) in _FEATURES.items()
    )
    _add(target / FEATURE_CONFIG, "".join(options))
    _add(
        target / SILENCE_PROBABILITIES,
        "".join(f"{k} {_word(meta, *v)}\n" for k, v in _SILENCES.items()),
    )
    _describe_front_end(file, features, (0, 0) < version < _PASTES_PITCH)
    if not (target / "phones.txt").exists():
        names = ["<eps>", *_phones(file, meta)]
        _add(target / "phones.txt", "".join(f"{name} {n}\n" for n, name in enumerate(names)))


def _read_meta(file: Path) -> Fields:
    if file.suffix == ".yaml":
        return _present(read_yaml(file))
    try:
        meta = json.loads(read_text(file))
    except (ValueError, RecursionError) as error:
        raise NoiseCompError(f"{file} is not JSON ({error}). Download the model again.") from error
    if not isinstance(meta, dict):
        raise NoiseCompError(f"{file} does not describe a model. Download the model again.")
    return _present(meta)


def _version(text: str) -> tuple[int, int]:
    numbers = re.match(r"v?([0-9]{1,9})(?:\.([0-9]{1,9}))?", text)
    return (int(numbers[1]), int(numbers[2] or 0)) if numbers else (0, 0)


def _present(values: Fields) -> Fields:
    """Drop the fields whose value is null, so that they get their defaults."""
    return {name: value for name, value in values.items() if value is not None}


def _section(meta: Fields, name: str) -> Fields:
    """Return the fields of one section of the meta file, or none if it is not a mapping.

    The oldest models have only a name for their features, such as `mfcc+deltas`.
    """
    return _present(meta[name]) if isinstance(meta.get(name), dict) else {}


def _word(values: Fields, name: str, default: object) -> str:
    """Return a field's value, or `default`, as one lower-case word for a Kaldi option file."""
    return "_".join(str(values.get(name, default)).lower().split()).removesuffix(".0")


def _add(path: Path, text: str) -> None:
    """Write a file unless it exists, so as never to write through a link into the user's folder."""
    if not os.path.lexists(path):
        path.write_bytes(encode(text))


def _describe_front_end(file: Path, features: Fields, normalises_pitch: bool) -> None:
    """Add `cmvn_opts`, the options of any pitch, and `splice_opts` and `final.mat` under LDA."""
    target = file.parent
    dim = read_options(target / FEATURE_CONFIG).integer("num-ceps", 13, 2, 1000)
    pitch, sides = _pitch_and_splicing(file, features, dim)
    cmvn = f"--norm-means={_word(features, 'uses_cmvn', True)}\n"
    if pitch:
        for name, text in pitch_configs(partial(_word, features), pitch).items():
            _add(target / name, text)
        if not normalises_pitch:
            cmvn += f"--skip-dims={':'.join(map(str, range(dim, dim + len(pitch))))}\n"
    _add(target / "cmvn_opts", cmvn)
    if sides:
        _add(target / "splice_opts", f"--left-context={sides[0]} --right-context={sides[1]}\n")
        if not os.path.lexists(target / "final.mat"):
            (target / "final.mat").symlink_to("lda.mat")


def _pitch_and_splicing(
    file: Path, features: Fields, dim: int
) -> tuple[tuple[str, ...], list[str]]:
    """Return the model's columns of pitch, and its left and right context if it has LDA.

    The meta file can be wrong about splicing and pitch, so the sizes of the matrices decide.
    """
    model_dim, lda = read_model(file.with_name("final.mdl")).dim, file.with_name("lda.mat")
    rows, columns = load_matrix(lda).shape if lda.exists() else (0, 0)
    choices = possible_columns(partial(_word, features))
    widths = [
        (pitch, columns // (dim + len(pitch)))
        for pitch in choices
        if rows == model_dim and columns % (dim + len(pitch)) <= 1
    ]
    sides = [_word(features, f"splice_{side}_context", 3) for side in ("left", "right")]
    stated = sum(map(int, sides)) + 1 if all(map(str.isdecimal, sides)) else None
    for pitch, width in widths:
        if width == stated:
            return pitch, sides
    for pitch, width in widths:
        if width % 2:
            return pitch, [str(width // 2)] * 2
    for pitch in choices:
        if model_dim == 3 * (dim + len(pitch)):
            return pitch, []
    return (), []  # reading the front end then names the size that does not fit


def _phones(file: Path, meta: Fields) -> list[str]:
    """Return the names of the model's phones, in the order in which MFA numbers them.

    The silence phones come first and then the rest. Each group is sorted, and has each phone in
    every word position if the model's number of phones calls for that.
    """
    listed = meta.get("phones")
    if not isinstance(listed, list) or any(len(fields(str(name))) != 1 for name in listed):
        raise NoiseCompError(f"{file} lists no phones, and there is no phones.txt. Add that file.")
    speech = sorted(set(map(str, listed)))
    pauses = {str(meta.get("optional_silence_phone", "sil")), str(meta.get("oov_phone", "spn"))}
    transitions = read_model(file.with_name("final.mdl")).transitions
    count = len(transitions.topology.entry_of_phone) if transitions else 0
    for silences in (sorted(pauses), sorted({*pauses, str(meta.get("other_noise_phone", "sp"))})):
        placed = [name + place for name in silences for place in ("", *POSITIONS)]
        placed += [name + place for name in speech for place in POSITIONS]
        for names in (placed, [*silences, *speech]):
            if len(names) == count:
                return names
    raise NoiseCompError(
        f"{file} lists {len(speech)} phones, which cannot make the model's {count}. "
        "Add the model's phones.txt."
    )
