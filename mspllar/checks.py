"""Checks of arguments, which raise InputError with the argument's name."""

from collections.abc import Collection
from math import isfinite
from numbers import Integral, Real

from mspllar.errors import InputError


def whole_number(name: str, value: object, low: int, high: float) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"from {low:,} to {high:,}" if isfinite(high) else f"of at least {low:,}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")
    return int(value)


def one_of(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def probability(name: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must lie between 0 and 1, not {value!r}.")
