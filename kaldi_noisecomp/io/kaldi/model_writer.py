"""This module writes `.mdl` files and the models of a table."""

from __future__ import annotations

import itertools
import math
import mmap
import os
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32, blocks
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.outputs import Outputs

from .matrices import format_array
from .model import AcousticModel, NaturalParameters
from .tokens import BINARY_MARK, pack_integers

_SECTIONS = ("<GCONSTS>", "<WEIGHTS>", "<MEANS_INVVARS>", "<INV_VARS>")
_BLOCK = 1024

Pieces = Sequence[bytes | memoryview]

Filler = Callable[[NaturalParameters], None]
"""A Filler writes μ/σ² and 1/σ² into the buffers, and the part of each gconst that depends on
them, -(Σ log σ² + Σ μ²/σ²) / 2."""


class UnsoundModelError(NoiseCompError):
    """This error says that a model holds NaN, infinity or a variance that is not positive."""


class ModelEncoder:
    """A ModelEncoder serialises any number of models that share one layout of pdfs.

    The file is a fixed list of pieces: headers, and views into four buffers. Encoding refills
    the buffers, so no Python code runs per pdf. The pieces hold until the next call.
    """

    def __init__(
        self, layout: AcousticModel, binary: bool = True, table: bool = False, shared: bool = False
    ) -> None:
        """Make the buffers for models whose pdfs have the same sizes as those of `layout`.

        With `table`, leave out the transition model, as `gmm-latgen-map` expects. With `shared`,
        what a forked process encodes in binary shows in this process's `pieces` too.
        """
        self._binary, self._table, self._offsets = binary, table, layout.pdf_offsets
        self._head = BINARY_MARK if binary else b""
        if not table:
            if layout.transitions is None:
                raise NoiseCompError("a .mdl file needs a transition model, and this has none.")
            self._head += layout.transitions.encode(binary)
        vector, matrix = (layout.num_gaussians,), layout.means.shape
        self._buffers = NaturalParameters(
            *(_buffer(shape, shared) for shape in (vector, vector, matrix, matrix))
        )
        self.pieces = _binary_pieces(self._head, self._buffers, self._offsets) if binary else []

    def for_layout(self, layout: AcousticModel) -> ModelEncoder:
        """Return a new encoder of the same format, for models with the pdf sizes of `layout`."""
        return ModelEncoder(layout, self._binary, self._table)

    def encode(self, model: AcousticModel) -> Pieces:
        """Return the pieces of a model's file, which hold until the next model is encoded."""
        if model._stored is None:
            return self.encode_from(model.weights, partial(_fill, model))
        return self._encode(model._stored)

    def encode_from(self, weights: Array, fill: Filler) -> Pieces:
        """Encode a model whose Gaussians `fill`, such as a kernel, writes into the buffers."""
        out = self._buffers
        with np.errstate(all="ignore"):
            fill(out)
            out.weights[:] = weights
            # The floor keeps the gconst of an unused Gaussian finite.
            out.gconsts[:] += np.log(np.maximum(out.weights, np.finfo(np.float32).tiny))
            out.gconsts[:] -= np.float32(0.5 * out.inv_vars.shape[1] * np.log(2 * np.pi))
        sound = np.isfinite(out.gconsts) & (out.weights >= 0)
        if not sound.all():
            raise UnsoundModelError(
                f"Gaussian {np.argmin(sound)} has NaN, infinity, a negative weight or a variance "
                "that is not positive, so the model was not written."
            )
        return self._encode(None)

    def _encode(self, stored: NaturalParameters | None) -> Pieces:
        if not self._binary:
            return [self._head, _text(stored or self._buffers, self._offsets).encode()]
        return self.pieces if stored is None else _binary_pieces(self._head, stored, self._offsets)


def write_model(model: AcousticModel, name: str | os.PathLike[str], binary: bool = True) -> None:
    """Write a `.mdl` that Kaldi reads. A string may be any Kaldi wxfilename."""
    pieces = ModelEncoder(model, binary).encode(model)
    target = name if isinstance(name, str) else os.path.join(".", name)
    with Outputs(is_recorded=False) as outputs, outputs.stream(target) as stream:
        stream.writelines(pieces)


def _buffer(shape: tuple[int, ...], shared: bool) -> Array:
    return np.ndarray(shape, "<f4", mmap.mmap(-1, 4 * math.prod(shape)) if shared else None)


def _fill(model: AcousticModel, out: NaturalParameters) -> None:
    """Write a model's Gaussians into the buffers `out`, as a `Filler` must."""
    halves = np.full(model.dim, 0.5, np.float32)
    scratch = np.empty((_BLOCK, model.dim), np.float32)
    for block in blocks(model.num_gaussians, _BLOCK):
        means, terms = as_float32(model.means[block]), scratch[: block.stop - block.start]
        inv_vars = np.divide(1, as_float32(model.variances[block]), out=out.inv_vars[block])
        scaled = np.multiply(means, inv_vars, out=out.means_invvars[block])
        out.gconsts[block] = np.log(inv_vars, out=terms) @ halves
        out.gconsts[block] -= np.multiply(means, scaled, out=terms) @ halves


def _binary_pieces(head: bytes, parameters: NaturalParameters, offsets: Indices) -> Pieces:
    """Lay out a binary model as a list of headers and of views into `parameters`."""
    dim, sizes = parameters.inv_vars.shape[1], np.diff(offsets).tolist()
    start = b"<DIMENSION> %s<NUMPDFS> %s" % (pack_integers(dim), pack_integers(len(sizes)))
    columns: list[Pieces] = [[b"<DiagGMM> "] * len(sizes)]
    for section, array in zip(_SECTIONS, parameters, strict=True):
        headers = {size: _header(section, array, size) for size in set(sizes)}
        edges = (offsets * array[0].nbytes).tolist()
        raw = array.data.cast("B")
        columns.append(list(map(headers.__getitem__, sizes)))
        columns.append(list(map(raw.__getitem__, map(slice, edges, edges[1:]))))
    columns.append([b"</DiagGMM> "] * len(sizes))
    return [head + start, *itertools.chain.from_iterable(zip(*columns, strict=True))]


def _header(section: str, array: Array, rows: int) -> bytes:
    kind = ("F" if array.itemsize == 4 else "D") + ("V" if array.ndim == 1 else "M")
    return f"{section} {kind} ".encode() + pack_integers([rows, *array.shape[1:]])


def _text(parameters: NaturalParameters, offsets: Indices) -> str:
    parts = [f"<DIMENSION> {parameters.inv_vars.shape[1]} <NUMPDFS> {len(offsets) - 1} "]
    for start, end in itertools.pairwise(offsets):
        parts.append("<DiagGMM> \n")
        for section, array in zip(_SECTIONS, parameters, strict=True):
            parts.append(f"{section} {format_array(array[start:end])}")
        parts.append("</DiagGMM> \n")
    return "".join(parts)
