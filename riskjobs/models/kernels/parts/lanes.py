"""Eight numbers that a kernel adds, multiplies and divides as one, in one SIMD register or a few.

The compiler vectorises sums by itself, but not a recursion. With these a kernel can run eight stretches of
one side by side, or eight of its derivatives, written as if on plain floats. A float that meets lanes is
copied into all of them.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from riskjobs.models.kernels.compiled import inlined

WIDTH = 8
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


def _as_lanes(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INDEX, WIDTH), None))


def _same(kind: Any) -> Any:
    """The type of an argument that may be lanes or a float."""
    return _LANES if kind == _LANES else types.float64


def _call(builder: Any, name: str, value: Any) -> Any:
    name = f"llvm.{name}.{f'v{WIDTH}' if value.type == _VECTOR else ''}f64"
    declared = builder.module.globals.get(name)
    kind = ir.FunctionType(value.type, [value.type])
    return builder.call(declared or ir.Function(builder.module, kind, name), [value])


def _define(functions: tuple[Callable[..., Any], ...], instruction: str) -> None:
    pairs = [(_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)]

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = (_as_lanes(builder, value) for value in values)
        return getattr(builder, instruction)(left, right, flags=("contract", "arcp"))

    for function in functions:
        type_callable(function)(lambda context: lambda a, b: _LANES if (a, b) in pairs else None)
        for pair in pairs:
            lower_builtin(function, *pair)(lower)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv,), "fdiv")


@_instruction
def lanes(typing: Any, value: Any) -> Any:
    """One float in every lane."""
    return _LANES(types.float64), lambda context, builder, _, values: _as_lanes(builder, values[0])


@_instruction
def lane(typing: Any, value: Any, index: Any) -> Any:
    """One of them."""
    return types.float64(_LANES, types.int64), lambda context, builder, _, at: builder.extract_element(*at)


@_instruction
def with_lane(typing: Any, value: Any, number: Any, index: Any) -> Any:
    """`value` with `number` in the lane `index`."""
    signature = _LANES(_LANES, types.float64, types.int64)
    return signature, lambda context, builder, _, values: builder.insert_element(*values)


@_instruction
def shifted(typing: Any, first: Any, others: Any) -> Any:
    """The first lane of `first`, and then all but the last of `others`."""
    order = ir.VectorType(_INDEX, WIDTH)([0, *range(WIDTH, 2 * WIDTH - 1)])
    return _LANES(_LANES, _LANES), lambda context, builder, _, values: builder.shuffle_vector(*values, order)


@_instruction
def total(typing: Any, value: Any) -> Any:
    """The sum of the lanes, by halves."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (value,), width = values, WIDTH
        while width := width // 2:
            halves = (ir.VectorType(_INDEX, width)(list(range(at, at + width))) for at in (0, width))
            low, high = (builder.shuffle_vector(value, value, half) for half in halves)
            value = builder.fadd(low, high, flags=("contract",))
        return builder.extract_element(value, _INDEX(0))

    return types.float64(_LANES), lower


@_instruction
def root(typing: Any, value: Any) -> Any:
    return _LANES(_LANES), lambda context, builder, _, values: _call(builder, "sqrt", values[0])


@_instruction
def nearest_whole(typing: Any, value: Any) -> Any:
    """Of lanes or of a float, like the next two."""
    return _same(value)(_same(value)), lambda context, builder, _, values: _call(builder, "rint", values[0])


@_instruction
def at_least(typing: Any, value: Any, lowest: Any) -> Any:
    """NaN stays NaN."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value, lowest = values
        lowest = _as_lanes(builder, lowest) if value.type == _VECTOR else lowest
        return builder.select(builder.fcmp_ordered("<", value, lowest), lowest, value)

    return _same(value)(_same(value), types.float64), lower


@_instruction
def power_of_two(typing: Any, whole: Any) -> Any:
    """2^whole, from -1022 to 1023. Adding 2^52 leaves a whole number in a float's lowest bits."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = values[0].type
        bits = ir.VectorType(ir.IntType(64), WIDTH) if kind == _VECTOR else ir.IntType(64)
        biased = builder.fadd(values[0], ir.Constant(kind, 2.0**52 + 1023), flags=("contract",))
        return builder.bitcast(builder.shl(builder.bitcast(biased, bits), ir.Constant(bits, 52)), kind)

    return _same(whole)(_same(whole)), lower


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
        kind = ir.ArrayType(_VECTOR, count.literal_value)
        with builder.goto_entry_block():
            block = builder.alloca(kind)
        builder.store(ir.Constant(kind, None), block)
        return builder.bitcast(block, _VECTOR.as_pointer())

    return types.CPointer(_LANES)(count), lower


@inlined
def loaded(row: np.ndarray, start: int) -> Lanes:
    """The entries from `start` on."""
    values = lanes(0.0)
    for index in range(WIDTH):
        values = with_lane(values, row[np.uint64(start + index)], index)
    return values


@inlined
def store(values: Lanes, row: np.ndarray, start: int) -> None:
    for index in range(WIDTH):
        row[np.uint64(start + index)] = lane(values, index)


@inlined
def unit(index: int) -> Lanes:
    """1 in one lane, and 0 in the others."""
    return with_lane(lanes(0.0), 1.0, index)
