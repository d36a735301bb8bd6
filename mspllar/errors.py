"""The errors and warnings that a caller may want to catch, and the checks of arguments that raise them."""

from collections.abc import Collection, Mapping
from math import isfinite
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """The data or settings cannot be used. The message names the cause and is fit to show to a user."""


class AmbiguousFileError(InputError):
    """A file can be read in more than one way: set the reading `option` to one of `choices`.

    `choices` maps each value of the option to a description of what it would mean.
    """

    def __init__(self, message: str, option: str, choices: Mapping[Any, str]) -> None:
        super().__init__(message)
        self.option = option
        self.choices = choices


class StoppedError(Exception):
    """A study was asked to stop before it had a result to give."""


class ConvergenceWarning(UserWarning):
    """The search ended somewhere other than a stationary point, or independent runs of the sampler disagree."""


class DataWarning(UserWarning):
    """Something was done to the data that the caller should know about."""


class ForecastWarning(UserWarning):
    """A forecast runs far past anything that its model was fitted on."""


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
