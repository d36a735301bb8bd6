"""Ways to turn a covariate's level into what enters the model."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.sources.periods import frequency_of, period_label, shifted


class _Transform(NamedTuple):
    label: str
    operation: Literal["level", "log", "growth", "difference"]
    yearly: bool = False


_TRANSFORMS = {
    "level": _Transform("Level", "level"),
    "yearly_growth": _Transform("Growth over a year", "growth", yearly=True),
    "yearly_difference": _Transform("Change over a year", "difference", yearly=True),
    "growth": _Transform("Growth over one period", "growth"),
    "difference": _Transform("Change over one period", "difference"),
    "log": _Transform("Logarithm", "log"),
}
TRANSFORMS = {key: transform.label for key, transform in _TRANSFORMS.items()}


def apply_transform(values: pd.Series, key: str, needed: pd.Index) -> pd.Series:
    """Transform gap-free `values`.

    Growth or a logarithm of a value that is not positive is refused where it would be one of the
    `needed` periods, and is NaN elsewhere.
    """
    label, operation, yearly = _lookup(key)
    steps = frequency_of(values.index).per_year if yearly else 1
    if steps == 0:
        raise InputError(f"“{label}” needs dates, and the counts have none. Choose a one-period transform.")
    if operation == "level":
        return values
    if operation == "difference":
        return values.diff(steps)

    used = values.index.isin(needed)
    if operation == "growth":
        used |= values.index.isin(shifted(needed, -steps, values.index))
    offending = values[used & (values <= 0)]
    if len(offending):
        raise InputError(
            f"“{label}” needs positive values, but {values.name} is {offending.iloc[0]:g} in "
            f"{period_label(offending.index[0])}. Use its level or its change instead."
        )
    positive = values.where(values > 0)
    return np.log(positive) if operation == "log" else 100 * (positive / positive.shift(steps) - 1)


def is_relative(key: str) -> bool:
    """Whether the transform sees only ratios of values, up to a constant."""
    return _lookup(key).operation in ("log", "growth")


def transformed_unit(unit: str, key: str) -> str:
    """The unit of a series measured in `unit`, which may be empty, after the transform."""
    _, operation, yearly = _lookup(key)
    span = "over a year" if yearly else "over one period"
    if operation == "level":
        return unit
    if operation == "log":
        return f"log of {unit or 'value'}"
    if operation == "growth":
        return f"% growth {span}"
    if unit.startswith("%"):
        unit = "percentage points"
    return f"change {span}, {unit}" if unit else f"change {span}"


def _lookup(key: str) -> _Transform:
    if key not in _TRANSFORMS:
        raise InputError(f"There is no transform “{key}”. Choose one of: {', '.join(_TRANSFORMS)}.")
    return _TRANSFORMS[key]
