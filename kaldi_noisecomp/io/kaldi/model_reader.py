"""This module reads `.mdl` files and tables of models."""

from __future__ import annotations

import os

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32
from kaldi_noisecomp.io.files.streams import open_input

from .matrices import read_matrix, read_vector
from .model import AcousticModel, NaturalParameters
from .tokens import TokenReader, pack_integers
from .transitions import TransitionModel, read_transition_model

MAX_DIM = 10_000
MAX_PDFS = 10_000_000
_USUAL_START = b"<DiagGMM> <GCONSTS> FV \x04"
_MOST_VALUES_AT_ONCE = 1 << 20

_OTHER_MODELS = {
    "<Nnet3>": "an nnet3 or chain model",
    "<Nnet>": "an nnet1 or nnet2 model",
    "<SGMM>": "an SGMM",
    "<SGMM2>": "an SGMM",
    "<FullGMM>": "a full-covariance model",
    "<FullGMMBegin>": "a full-covariance model",
}


def read_model(name: str | os.PathLike[str]) -> AcousticModel:
    """Read a GMM-HMM `.mdl`, binary or text. A string may be any Kaldi rxfilename."""
    with open_input(name) as source:
        reader = TokenReader(source)
        reader.skip_byte_order_mark()
        reader.start_object()
        if _expect(reader, "<TransitionModel>", "<DiagGMM>") == "<DiagGMM>":
            raise reader.error("this is a single GMM (a UBM). Pass a GMM-HMM such as final.mdl.")
        model = _read_gmms(reader, read_transition_model(reader))
        if reader.skip_space():
            raise reader.corrupt("more data follows the last pdf")
        return model


def _expect(reader: TokenReader, *allowed: str) -> str:
    """Read a token that must be among `allowed`, and name the kind of any unsupported model."""
    token = reader.token()
    if token in _OTHER_MODELS:
        raise reader.error(
            f"this is {_OTHER_MODELS[token]}, but only diagonal GMM-HMM models can be adapted. "
            "Pass a GMM system such as exp/tri3b."
        )
    if token not in allowed:
        raise reader.corrupt(f"expected {allowed[0]} of a Kaldi GMM model, found {token[:40]!a}")
    return token


def _read_gmms(reader: TokenReader, transitions: TransitionModel | None) -> AcousticModel:
    """Read and check the GMMs of all pdfs (Kaldi's AmDiagGmm), and return a read-only model."""
    _expect(reader, "<DIMENSION>")
    dim = reader.integer(1, MAX_DIM)
    reader.expect("<NUMPDFS>")
    count = reader.integer(1, MAX_PDFS)
    reader.require(count * dim)
    if transitions is not None and transitions.tuples[:, 2:].max() >= count:
        raise reader.corrupt(f"the transition model names more than the {count} pdfs")
    outer, pdfs = reader.context, []
    for pdf in range(count):
        reader.context = f"{outer} pdf {pdf}".strip()
        pdfs.append(_read_usual_pdf(reader, dim) or _read_pdf(reader, dim))
    reader.context = outer

    offsets = np.cumsum([0, *(len(pdf.weights) for pdf in pdfs)])
    with np.errstate(all="ignore"):
        stored = NaturalParameters(*map(np.concatenate, zip(*pdfs, strict=True)))
        del pdfs
        if not reader.binary:
            stored = NaturalParameters(*map(as_float32, stored))
        means = as_float32(stored.means_invvars / stored.inv_vars)
        model = AcousticModel(
            as_float32(stored.weights), means, as_float32(1 / stored.inv_vars), offsets, transitions
        )
        _check_values(reader, model)
        if _gconsts_agree(stored, model):
            object.__setattr__(model, "_stored", stored)
    for array in (model.weights, model.means, model.variances, model.pdf_offsets):
        array.flags.writeable = False
    return model


def _read_usual_pdf(reader: TokenReader, dim: int) -> NaturalParameters | None:
    """Read one pdf's GMM in a single step, which is several times quicker than `_read_pdf`.

    Return None, with nothing consumed, if it is not laid out as Kaldi writes it in binary.
    """
    head = reader.ahead(len(_USUAL_START) + 4) if reader.binary else b""
    count = int.from_bytes(head[-4:], "little")
    if not head.startswith(_USUAL_START) or not 0 < count * dim <= _MOST_VALUES_AT_ONCE:
        return None
    vector, matrix = b"FV " + pack_integers(count), b"FM " + pack_integers([count, dim])
    marks = [head, b"<WEIGHTS> " + vector, b"<MEANS_INVVARS> " + matrix, b"<INV_VARS> " + matrix]
    sizes, end = [count, count, count * dim, count * dim], b"</DiagGMM> "
    total = sum(map(len, marks)) + 4 * sum(sizes) + len(end)
    content, at, arrays = reader.ahead(total), 0, []
    for mark, size in zip(marks, sizes, strict=True):
        if len(content) < total or not (content.startswith(mark, at) and content.endswith(end)):
            return None
        arrays.append(np.frombuffer(content, "<f4", size, at + len(mark)))
        at += len(mark) + 4 * size
    reader.take(total)
    gconsts, weights, means, inverses = arrays
    return NaturalParameters(gconsts, weights, means.reshape(-1, dim), inverses.reshape(-1, dim))


def _read_pdf(reader: TokenReader, dim: int) -> NaturalParameters:
    """Read one pdf's GMM token by token, in binary or text."""
    _expect(reader, "<DiagGMM>", "<DiagGMMBegin>")
    gconsts: Array = np.zeros(0, np.float32)
    if reader.expect("<WEIGHTS>", "<GCONSTS>") == "<GCONSTS>":
        gconsts = read_vector(reader)
        reader.expect("<WEIGHTS>")
    weights = read_vector(reader)
    reader.expect("<MEANS_INVVARS>")
    means_invvars = read_matrix(reader)
    reader.expect("<INV_VARS>")
    inv_vars = read_matrix(reader)
    reader.expect("</DiagGMM>", "<DiagGMMEnd>")
    if not means_invvars.shape == inv_vars.shape == (len(weights), dim) or not len(weights):
        raise reader.corrupt(
            f"{len(weights)} weights in {dim} dimensions do not fit means of shape "
            f"{means_invvars.shape} and variances of shape {inv_vars.shape}"
        )
    return NaturalParameters(gconsts, weights, means_invvars, inv_vars)


def _check_values(reader: TokenReader, model: AcousticModel) -> None:
    # Kaldi's decoders square the means in float32, so larger values are as bad as infinity.
    sound = (model.weights >= 0) & (model.weights < 1e18)  # gmm-boost-silence exceeds 1
    sound &= ((model.variances > 1e-18) & (model.variances < 1e18)).all(axis=1)
    sound &= (np.abs(model.means) < 1e9).all(axis=1)
    sound &= np.add.reduceat(model.weights, model.pdf_offsets[:-1])[model.gaussian_pdfs] > 0
    if not sound.all():
        raise reader.corrupt(
            f"pdf {model.gaussian_pdfs[np.argmin(sound)]} has NaN, infinity, "
            "an impossible weight or a variance that is not positive"
        )


def _gconsts_agree(stored: NaturalParameters, model: AcousticModel) -> bool:
    """Say whether the file's gconsts are present and fit the model's other parameters.

    Kaldi ignores the gconsts of a file, so absent or stale ones are not worth writing back.
    """
    if len(stored.gconsts) != model.num_gaussians:
        return False
    spread = np.log(model.variances).sum(axis=1) + model.dim * np.log(2 * np.pi)
    distance = np.einsum("gd,gd->g", model.means, stored.means_invvars)
    expected = np.log(model.weights) - 0.5 * (spread + distance)
    return bool((np.isclose(stored.gconsts, expected, 1e-3, 1e-2) | (model.weights == 0)).all())
