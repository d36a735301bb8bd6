"""Teaches numba a vector of doubles, with Python's operators. A plain number beside one fills every lane."""

import operator
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from mspllar.core.arrays import Flags, Floats

Lanes = Floats | float
Mask = Flags | np.bool_ | bool

MANTISSA_BITS, EXPONENT_BIAS = 52, 1023
_NUMBERS = (types.Float, types.Integer)


class _PerLane(types.Type):
    scalars: tuple[type, ...]  # what converts to it
    element: ir.Type

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"{type(self).__name__}{width}")

    def unify(self, typing: Any, other: types.Type) -> "_PerLane | None":
        return self if isinstance(other, self.scalars) else None


class VectorType(_PerLane):
    scalars, element = _NUMBERS, ir.DoubleType()


class MaskType(_PerLane):
    scalars, element = (types.Boolean,), ir.IntType(1)


@register_model(VectorType)
@register_model(MaskType)
class _PerLaneModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _PerLane) -> None:
        super().__init__(manager, kind, ir.VectorType(kind.element, kind.width))


@lower_cast(types.Number, VectorType)
@lower_cast(types.Boolean, MaskType)
def _fill_lanes(context: Any, builder: ir.IRBuilder, source: types.Type, target: _PerLane, value: ir.Value) -> ir.Value:
    if isinstance(target, VectorType):
        value = context.cast(builder, value, source, types.float64)
    empty, index = context.get_value_type(target)(ir.Undefined), ir.IntType(32)
    first = builder.insert_element(empty, value, index(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(index, target.width)(None))


def _width(arguments: Sequence[types.Type]) -> int:
    return max((each.width for each in arguments if isinstance(each, _PerLane)), default=0)


def _define(
    function: Callable[..., Any],
    takes: Sequence[type[_PerLane]],
    gives: Callable[[int], types.Type],
    emit: Callable[..., ir.Value],
) -> None:
    """Have `function` compile to `emit(builder, *arguments)` wherever an argument has lanes."""

    def result(*arguments: types.Type) -> types.Type | None:
        suited = all(isinstance(each, (kind, *kind.scalars)) for each, kind in zip(arguments, takes, strict=True))
        return gives(_width(arguments)) if suited and _width(arguments) else None

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Sequence[ir.Value]) -> ir.Value:
        typed = zip(values, signature.args, takes, strict=True)
        width = _width(signature.args)
        return emit(builder, *(context.cast(builder, value, given, kind(width)) for value, given, kind in typed))

    # numba reads the number of arguments from the signature.
    typer = (lambda x: result(x), lambda x, y: result(x, y), lambda x, y, z: result(x, y, z))[len(takes) - 1]
    type_callable(function)(lambda _: typer)
    for kinds in product(*((kind, *kind.scalars) for kind in takes)):
        if any(issubclass(kind, _PerLane) for kind in kinds):
            lower_builtin(function, *kinds)(lower)


def _bits(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    return builder.bitcast(vector, ir.VectorType(ir.IntType(64), vector.type.count))


def where(condition: Mask, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(condition, chosen, otherwise)


def maximum(x: Lanes, y: Lanes) -> Lanes:
    """`y` if either is NaN."""
    return np.where(x > y, x, y)


def minimum(x: Lanes, y: Lanes) -> Lanes:
    """`y` if either is NaN."""
    return np.where(x < y, x, y)


def floor(x: Lanes) -> Lanes:
    return np.floor(x)


def any_lane(condition: Mask) -> bool:
    return bool(np.any(condition))


def first_lane(x: Lanes) -> float:
    return np.ravel(x)[0]


def low_bits_as_exponent(x: Lanes) -> Lanes:
    """The power of two whose stored exponent is the low bits of `x`."""
    return (np.asarray(x).view(np.int64) << MANTISSA_BITS).view(np.float64)


def binary_exponent(x: Lanes) -> Lanes:
    """floor(log2(x)), for positive normal numbers."""
    return np.frexp(x)[1] - 1.0


def _emit_low_bits(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    bits = _bits(builder, x)
    return builder.bitcast(builder.shl(bits, bits.type(MANTISSA_BITS)), x.type)


def _emit_exponent(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    # Setting the stored exponent into the low bits of 2**52 converts it, which few processors do for integers.
    bits, carrier = _bits(builder, x), 2.0**MANTISSA_BITS
    stored = builder.or_(builder.lshr(bits, bits.type(MANTISSA_BITS)), _bits(builder, x.type(carrier)))
    return builder.fsub(builder.bitcast(stored, x.type), x.type(carrier + EXPONENT_BIAS))


def _emit_floor(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    signature = ir.FunctionType(x.type, [x.type])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, f"llvm.floor.v{x.type.count}f64"), [x]
    )


def _emit_any(builder: ir.IRBuilder, mask: ir.Value) -> ir.Value:
    packed = builder.bitcast(mask, ir.IntType(mask.type.count))
    return builder.icmp_unsigned("!=", packed, packed.type(0))


def _comparison(symbol: str) -> Callable[..., ir.Value]:
    compare = ir.IRBuilder.fcmp_unordered if symbol == "!=" else ir.IRBuilder.fcmp_ordered
    return lambda builder, x, y: compare(builder, symbol, x, y)


def _selection(symbol: str) -> Callable[..., ir.Value]:
    return lambda builder, x, y: builder.select(builder.fcmp_ordered(symbol, x, y), x, y)


_ONE, _TWO = (VectorType,), (VectorType, VectorType)
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), _TWO, VectorType, getattr(ir.IRBuilder, _instruction))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define(getattr(operator, _name), _TWO, MaskType, _comparison(_symbol))
_define(operator.neg, _ONE, VectorType, ir.IRBuilder.fneg)
_define(where, (MaskType, *_TWO), VectorType, ir.IRBuilder.select)
_define(maximum, _TWO, VectorType, _selection(">"))
_define(minimum, _TWO, VectorType, _selection("<"))
_define(floor, _ONE, VectorType, _emit_floor)
_define(any_lane, (MaskType,), lambda _: types.boolean, _emit_any)
_define(first_lane, _ONE, lambda _: types.float64, lambda builder, x: builder.extract_element(x, ir.IntType(32)(0)))
_define(low_bits_as_exponent, _ONE, VectorType, _emit_low_bits)
_define(binary_exponent, _ONE, VectorType, _emit_exponent)
