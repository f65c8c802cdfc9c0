"""This module defines `Lanes`, a Numba type for `LANES` float32 values in vector registers.

Each lane belongs to one Gaussian or one frame.

LLVM does not vectorise across Gaussians by itself when the inner loops are sums. With this type
scalar-looking code is SIMD on any processor. A *sheet* is a C-ordered (rows, LANES) array.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, config
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from kaldi_noisecomp.base.arrays import Array


def _host_features() -> str:
    try:
        return str(binding.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot tell them on some systems
        return ""


_FEATURES = _host_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
# Four registers: enough independent sums to hide their latency, and too few to spill.
LANES = 64 if "+avx512f" in _FEATURES else 32
_ALIGNMENT = 64
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_MANTISSA_BITS, _EXPONENT_BIAS = 23, 127
TILE = 8
_TRANSPOSING_ROUNDS = (
    (1, (0, 8, 1, 9, 4, 12, 5, 13), (2, 10, 3, 11, 6, 14, 7, 15)),
    (2, (0, 1, 8, 9, 4, 5, 12, 13), (2, 3, 10, 11, 6, 7, 14, 15)),
    (4, (0, 1, 2, 3, 8, 9, 10, 11), (4, 5, 6, 7, 12, 13, 14, 15)),
)
"""Each round gives the distance between two rows of a tile, and the two shuffles that replace those
rows. Each shuffle is one AVX instruction."""
_COLUMNS_AFTER_ROUNDS = (0, 2, 1, 3, 4, 6, 5, 7)

Lanes = Any


class _LanesType(types.Type):  # type: ignore[misc]
    """This class stands for `Lanes` in Numba's type inference."""

    def __init__(self) -> None:
        super().__init__("Lanes")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    """This data model tells Numba to represent `Lanes` as an LLVM vector."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


register_model(_LanesType)(_LanesModel)
_LANES = _LanesType()


def empty_sheets(*shape: int) -> Array:
    """Allocate a float32 array, (*shape, LANES), aligned so that no load straddles cache lines."""
    size = math.prod(shape) * LANES
    raw = np.empty(size + _ALIGNMENT // 4, np.float32)
    return raw[-raw.ctypes.data % _ALIGNMENT // 4 :][:size].reshape(*shape, LANES)


def _as_vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Return the arguments as LLVM vectors, repeating each plain number across the lanes."""
    vectors = []
    for kind, value in zip(signature.args, values, strict=True):
        if kind != _LANES:
            number = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
        vectors.append(value)
    return vectors


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Turn `emit`, which takes an IR builder and vectors, into a code generator for Numba."""
    return lambda context, builder, signature, values: emit(
        builder, *_as_vectors(context, builder, signature, values)
    )


def _llvm(name: str) -> Callable[..., Any]:
    """Return a function that emits a call of the LLVM intrinsic `name` on vectors."""

    def emit(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, vectors)

    return emit


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit a pointer to one row of a sheet. The first two arguments are the sheet and the row."""
    sheet = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.gep(builder.bitcast(sheet.data, _VECTOR.as_pointer()), [values[1]])


def _load(_: Any, sheet: Any, row: Any) -> Any:
    return _LANES(sheet, types.intp), lambda c, b, s, v: b.load(_row(c, b, s, v), align=4)


def _store(_: Any, sheet: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _row(context, builder, signature, values), align=4)

    return types.void(sheet, types.intp, _LANES), emit


def _spread(_: Any, number: Any) -> Any:
    """Repeat `number` in every lane."""
    return _LANES(number), _lanewise(lambda builder, vector: vector)


def _sqrt(_: Any, a: Any) -> Any:
    return _LANES(a), _lanewise(_llvm("sqrt"))


def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    return _LANES(a, b, c), _lanewise(_llvm("fmuladd"))


def _if_above(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Select `then` in the lanes where a > b, and `otherwise` in the rest."""
    return _LANES(a, b, then, otherwise), _lanewise(
        lambda builder, x, y, *choices: builder.select(builder.fcmp_ordered(">", x, y), *choices)
    )


def _rounded(_: Any, a: Any) -> Any:
    return _LANES(a), _lanewise(_llvm("rint"))


def _power_of_two(_: Any, whole: Any) -> Any:
    """Return 2 to the power of a whole number, by writing the float's exponent bits."""

    def emit(builder: Any, vector: Any) -> Any:
        biased = builder.add(builder.fptosi(vector, _INTEGERS), _INTEGERS(_EXPONENT_BIAS))
        return builder.bitcast(builder.shl(biased, _INTEGERS(_MANTISSA_BITS)), _VECTOR)

    return _LANES(whole), _lanewise(emit)


def _binary_exponent(_: Any, positive: Any) -> Any:
    """Return floor(log₂) of a positive number, by reading the float's exponent bits."""

    def emit(builder: Any, vector: Any) -> Any:
        biased = builder.lshr(builder.bitcast(vector, _INTEGERS), _INTEGERS(_MANTISSA_BITS))
        return builder.sitofp(builder.sub(biased, _INTEGERS(_EXPONENT_BIAS)), _VECTOR)

    return _LANES(positive), _lanewise(emit)


def _transpose_tile(_: Any, sheet: Any, row: Any, lane: Any, out: Any, out_row: Any) -> Any:
    """Set out[out_row + j, row + i] = sheet[row + i, lane + j], for i and j below `TILE`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        tile, index = ir.VectorType(ir.FloatType(), TILE), ir.VectorType(ir.IntType(32), TILE)

        def at(which: int, first_row: Any, step: int, column: Any) -> Any:
            kind = signature.args[which]
            array = context.make_array(kind)(context, builder, values[which])
            place = [builder.add(first_row, first_row.type(step)), column]
            item = cgutils.get_item_pointer(context, builder, kind, array, place)
            return builder.bitcast(item, tile.as_pointer())

        rows = [builder.load(at(0, values[1], i, values[2]), align=4) for i in range(TILE)]
        for apart, *shuffles in _TRANSPOSING_ROUNDS:
            for i in (i for i in range(TILE) if not i & apart):
                pair = rows[i], rows[i + apart]
                rows[i], rows[i + apart] = (
                    builder.shuffle_vector(*pair, index(list(order))) for order in shuffles
                )
        for j, column in zip(_COLUMNS_AFTER_ROUNDS, rows, strict=True):
            builder.store(column, at(3, values[4], j, values[1]), align=4)

    return types.void(sheet, types.intp, types.intp, out, types.intp), emit


def _prefetch(_: Any, vector: Any, index: Any) -> Any:
    """Ask for `vector[index]` to be brought into the cache. Any index is harmless."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        address, word = (
            builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t),
            ir.IntType(32),
        )
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(3), word(1)])  # to read, soon, as data

    return types.void(vector, types.intp), emit


prefetch, rounded, power_of_two, binary_exponent, transpose_tile = map(
    intrinsic, (_prefetch, _rounded, _power_of_two, _binary_exponent, _transpose_tile)
)
load, store, spread, sqrt, multiply_add, if_above = map(
    intrinsic, (_load, _store, _spread, _sqrt, _multiply_add, _if_above)
)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    """Overload an arithmetic operator for `Lanes`, where either operand may be a plain number."""
    type_callable(operation)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)
    for kinds in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
        lower_builtin(operation, *kinds)(_lanewise(getattr(ir.IRBuilder, instruction)))


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
