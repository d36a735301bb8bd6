"""Tables flattened for files, and as text for reading."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mspllar.sources.frequency import period_label
from mspllar.text import simulated

_PERCENTAGES = ("Share", "Chance", "Coverage", "Probability")
_BLANK = "–"
_ERROR = "{}, simulation error"
_CENTRAL = ("Mean", "5%", "Median")  # these are rounded by their error, but too many margins would crowd a table


def flattened(table: pd.DataFrame) -> pd.DataFrame:
    """Named index levels as the first columns, and periods as text."""
    flat = table.reset_index(allow_duplicates=True, drop=table.index.names == [None])
    for position, dtype in enumerate(flat.dtypes):
        if isinstance(dtype, pd.PeriodDtype):
            flat.isetitem(position, flat.iloc[:, position].map(period_label).astype(str))
    return flat


def _decimals(values: np.ndarray) -> int:
    sizes = abs(values[np.isfinite(values)])
    if (sizes % 1 == 0).all():
        return 0
    return 2 if np.median(sizes) >= 2 else 3 if sizes.min() >= 0.3 else 4


def _number(value: float, heading: str, decimals: int) -> str:
    if not np.isfinite(value):
        return _BLANK if np.isnan(value) else "∞" if value > 0 else "−∞"
    if heading.startswith("p-value"):
        return "< 0.001" if value < 0.001 else f"{value:.3f}"
    if heading.startswith(_PERCENTAGES) and 0 <= value <= 1 + 1e-9:
        return f"{value:.1%}"
    # A covariate in the millions has an effect too small for fixed decimals; zero on a bound is 1e-9.
    tiny = 0 < abs(value) < 0.5 * 10**-decimals and not 0.5e-9 < value < 1.5e-9
    return (f"{value:.2e}" if tiny or abs(value) >= 1e12 else f"{value:z,.{decimals}f}").replace("-", "−")


def _texts(column: pd.Series) -> list[Any]:
    if not pd.api.types.is_numeric_dtype(column) or pd.api.types.is_bool_dtype(column):
        return column.astype(object).fillna(_BLANK).map(str).tolist()
    values = column.to_numpy(float, na_value=np.nan)
    decimals = _decimals(values)
    return [_number(value, str(column.name), decimals) for value in values.tolist()]


def with_errors(table: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    """Standard errors of a simulation, for some columns. A file keeps them as numbers, and `as_text` folds them in."""
    return table.join(errors.rename(columns=_ERROR.format))


def _with_margin(value: float, error: float, heading: str) -> str:
    if heading in _CENTRAL or not (value or error):
        return simulated(value, error)
    if 4 * error > abs(value):  # a percentage of next to nothing says nothing
        return f"{simulated(value, error)} ±{simulated(2 * error, error)}"
    percent = 200 * error / abs(value)
    return f"{simulated(value, error)} ±{percent:.{int(0.05 <= percent < 0.95)}f}%"


def _without_errors(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[:, ~table.columns.isin([*map(_ERROR.format, table.columns)])]


def is_number_column(table: pd.DataFrame) -> list[bool]:
    """For each column of `as_text(table)`; those that came from the index count as text."""
    labels = [False] * (0 if table.index.names == [None] else table.index.nlevels)
    return labels + [pd.api.types.is_numeric_dtype(dtype) for dtype in _without_errors(table).dtypes]


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    flat, cells = flattened(_without_errors(table)), {}
    for position, (heading, column) in enumerate(flat.items()):
        if (errors := table.get(_ERROR.format(heading))) is None:
            cells[position] = _texts(column)
        else:
            cells[position] = [_with_margin(*each, str(heading)) for each in zip(column, errors, strict=True)]
    return pd.DataFrame(cells, dtype=object).set_axis(flat.columns, axis=1)


def printed(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """For a console: each that has rows, under its title."""
    return [f"{title}\n{as_text(table).to_string(index=False)}" for title, table in tables.items() if len(table)]
