"""exp and log in lanes: polynomials with no table, branch or library call, within two units in the last place."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from mspllar.core.compilation import compile_calls, inlined
from mspllar.core.lanes.vectors import (
    EXPONENT_BIAS,
    MANTISSA_BITS,
    Lanes,
    VectorType,
    binary_exponent,
    low_bits_as_exponent,
    where,
)

# log(2) in two pieces; the first has few enough digits that whole multiples of it are exact.
_LOG_2_HIGH, _LOG_2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_LOG2_E, _ROOT_2 = 1 / math.log(2), math.sqrt(2)
# Adding it leaves the nearest whole number in the low bits, biased as an exponent is stored.
_ROUNDER = 1.5 * 2.0**MANTISSA_BITS + EXPONENT_BIAS
_SMALLEST_POWER, _LARGEST_POWER = -708.0, 709.0
# (exp(r) - 1 - r) / r**2 for |r| < log(2) / 2: Taylor's series, economised to ten terms.
_TAYLOR = Polynomial([1 / math.factorial(k) for k in range(2, 18)])
_EXP_SERIES = tuple(
    map(float, _TAYLOR.convert(domain=[-0.35, 0.35], kind=Chebyshev).truncate(10).convert(kind=Polynomial).coef)
)

OneArgument = Callable[[Lanes], Lanes]


def exp(x: Lanes) -> Lanes:
    """Compiled, it is zero below -708 and infinite above 709."""
    return np.exp(x)


def log(x: Lanes) -> Lanes:
    """Compiled, it is inexact below 1e-308 and above 1e307."""
    return np.log(x)


def log1p(x: Lanes) -> Lanes:
    return np.log1p(x)


def _compiles(function: OneArgument) -> Callable[[OneArgument], OneArgument]:
    def register(polynomial: OneArgument) -> OneArgument:
        library = getattr(math, function.__name__)
        compile_calls(
            function, lambda x: polynomial if isinstance(x, VectorType) else lambda x: library(x), inline=True
        )
        return polynomial

    return register


@inlined
def exp_in_range(x: Lanes) -> Lanes:
    """For a caller that discards the result if x is outside (-708, 709)."""
    shifted = x * _LOG2_E + _ROUNDER
    twos = shifted - _ROUNDER
    r = (x - twos * _LOG_2_HIGH) - twos * _LOG_2_LOW
    # In pairs of terms that the processor can work on side by side.
    c, r2 = _EXP_SERIES, r * r
    r4 = r2 * r2
    low, middle = (c[0] + r * c[1]) + r2 * (c[2] + r * c[3]), (c[4] + r * c[5]) + r2 * (c[6] + r * c[7])
    power = low_bits_as_exponent(shifted)
    return power + power * (r + r2 * (low + r4 * (middle + r4 * (c[8] + r * c[9]))))


@_compiles(exp)
def _exp(x: Lanes) -> Lanes:
    value = exp_in_range(x)
    return where(x < _SMALLEST_POWER, 0.0, where(x > _LARGEST_POWER, math.inf, value))


@_compiles(log)
def _log(x: Lanes) -> Lanes:
    twos = binary_exponent(x * _ROOT_2)
    f = x * low_bits_as_exponent(_ROUNDER - twos) - 1.0
    # log(1 + f) is 2 artanh(s), and 2 s is f - s f.
    s = f / (2.0 + f)
    z = s * s
    z2 = z * z
    low = (2 / 3 + z * (2 / 5)) + z2 * (2 / 7 + z * (2 / 9))
    high = (2 / 11 + z * (2 / 13)) + z2 * ((2 / 15 + z * (2 / 17)) + z2 * (2 / 19 + z * (2 / 21)))
    value = twos * _LOG_2_HIGH + (f - (s * (f - z * (low + z2 * z2 * high)) - twos * _LOG_2_LOW))
    return where(x > 0.0, where(x < math.inf, value, x), where(x == 0.0, -math.inf, math.nan))


@_compiles(log1p)
def _log1p(x: Lanes) -> Lanes:
    rounded = 1.0 + x
    return log(rounded) + where(x < 1e16, (x - (rounded - 1.0)) / rounded, 0.0)
