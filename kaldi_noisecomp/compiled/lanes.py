"""A Numba type that holds one float32 for each of `LANES` Gaussians, in vector registers.

LLVM does not vectorise across Gaussians by itself when the inner loops are sums. With this type
scalar-looking code is SIMD on any processor. A *sheet* is a C-ordered (rows, LANES) array.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ...arrays import Array

LANES = 64  # four AVX-512 registers: enough independent sums to hide their latency
_ALIGNMENT = 64
_VECTOR = ir.VectorType(ir.FloatType(), LANES)

Lanes = Any


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


register_model(_LanesType)(_LanesModel)
_LANES = _LanesType()


def empty_sheets(*shape: int) -> Array:
    """(*shape, LANES), aligned so that no load straddles two cache lines."""
    size = int(np.prod(shape)) * LANES
    raw = np.empty(size + _ALIGNMENT // 4, np.float32)
    return raw[-raw.ctypes.data % _ALIGNMENT // 4 :][:size].reshape(*shape, LANES)


def _as_vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Numbers among the arguments are repeated across the lanes."""
    vectors = []
    for kind, value in zip(signature.args, values, strict=True):
        if kind != _LANES:
            number = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
        vectors.append(value)
    return vectors


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, values: emit(
        builder, *_as_vectors(context, builder, signature, values)
    )


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, vectors)

    return emit


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    sheet = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.gep(builder.bitcast(sheet.data, _VECTOR.as_pointer()), [values[1]])


def _load(_: Any, sheet: Any, row: Any) -> Any:
    return _LANES(sheet, types.intp), lambda c, b, s, v: b.load(_row(c, b, s, v), align=4)


def _store(_: Any, sheet: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _row(context, builder, signature, values), align=4)

    return types.void(sheet, types.intp, _LANES), emit


def _spread(_: Any, number: Any) -> Any:
    return _LANES(number), _lanewise(lambda builder, vector: vector)


def _sqrt(_: Any, a: Any) -> Any:
    return _LANES(a), _lanewise(_llvm("sqrt"))


def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    return _LANES(a, b, c), _lanewise(_llvm("fmuladd"))


def _if_above(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return _LANES(a, b, then, otherwise), _lanewise(
        lambda builder, x, y, *choices: builder.select(builder.fcmp_ordered(">", x, y), *choices)
    )


load, store, spread, sqrt, multiply_add, if_above = map(
    intrinsic, (_load, _store, _spread, _sqrt, _multiply_add, _if_above)
)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    type_callable(operation)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)
    for kinds in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
        lower_builtin(operation, *kinds)(_lanewise(getattr(ir.IRBuilder, instruction)))


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
