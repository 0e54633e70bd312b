"""Four numbers that a kernel adds, multiplies and divides as one, in a SIMD register.

The compiler vectorises sums by itself, but not a recursion. With these a kernel can run four stretches of
one side by side, written as if on plain floats. A float that meets lanes is copied into all four.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 4
Lanes = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


def _instruction(definition: Callable[..., Any]) -> Any:
    """Turn a function that types a call and emits its code into one that kernels can call."""
    return intrinsic(prefer_literal=True)(definition)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _gather(builder: Any, numbers: list[Any]) -> Any:
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for index, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, _INDEX(index))
    return vector


def _as_lanes(builder: Any, value: Any) -> Any:
    return value if value.type == _VECTOR else _gather(builder, [value] * WIDTH)


def _define(functions: tuple[Callable[..., Any], ...], instruction: str) -> None:
    pairs = [(_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)]

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = (_as_lanes(builder, value) for value in values)
        return getattr(builder, instruction)(left, right, flags=("contract",))

    for function in functions:
        type_callable(function)(lambda context: lambda a, b: _LANES if (a, b) in pairs else None)
        for pair in pairs:
            lower_builtin(function, *pair)(lower)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv,), "fdiv")


@_instruction
def lanes(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Four floats as lanes."""
    return _LANES(*[types.float64] * WIDTH), lambda context, builder, _, values: _gather(builder, values)


@_instruction
def lane(typing: Any, value: Any, index: Any) -> Any:
    """One of the four."""
    return types.float64(_LANES, types.int64), lambda context, builder, _, at: builder.extract_element(*at)


@_instruction
def where_negative(typing: Any, test: Any, chosen: Any) -> Any:
    """`chosen` in the lanes where `test` is below zero, and zero in the others."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        zero = ir.Constant(_VECTOR, None)
        return builder.select(builder.fcmp_ordered("<", values[0], zero), _as_lanes(builder, values[1]), zero)

    return _LANES(_LANES, types.unliteral(chosen)), lower


@_instruction
def zero_lanes(typing: Any, count: Any) -> Any:
    """A constant `count` of lanes on the stack, which the compiler keeps in registers as far as it can."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        block = cgutils.alloca_once(builder, ir.ArrayType(_VECTOR, count.literal_value), zfill=True)
        return builder.bitcast(block, _VECTOR.as_pointer())

    return types.CPointer(_LANES)(count), lower
