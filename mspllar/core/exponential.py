"""exp without a library call, which would cost the filter's loop its registers."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from mspllar.core.compilation import inlined

_PARTS = 256
_POWERS = 2.0 ** (np.arange(_PARTS) / _PARTS)
_STEPS_PER_UNIT = _PARTS / math.log(2)
# log(2) / _PARTS in two pieces; the first has few enough digits that whole multiples of it are exact.
_STEP_HIGH, _STEP_LOW = 0.6931471803691238 / _PARTS, 1.9082149292705877e-10 / _PARTS
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest whole number in the low bits


def _bitcast(_context: Any, value: Any) -> Any:
    """A float's bits as an integer, or the reverse."""
    result = types.int64 if value == types.float64 else types.float64

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(result))

    return result(value), generate


_reinterpret: Any = intrinsic(_bitcast)


@inlined
def exp(x: float) -> float:
    """Within two units in the last place: a table of powers of two times a short Taylor series."""
    if not abs(x) < 700.0:
        return math.exp(x)
    shifted = x * _STEPS_PER_UNIT + _ROUNDER
    steps, whole = _reinterpret(shifted), shifted - _ROUNDER
    r = (x - whole * _STEP_HIGH) - whole * _STEP_LOW
    power = _reinterpret(_reinterpret(_POWERS[steps & (_PARTS - 1)]) + ((steps >> 8) << 52))
    square = r * r
    return power + power * (r + square * ((0.5 + r * (1 / 6)) + square * (1 / 24)))
