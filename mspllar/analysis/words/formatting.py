"""Tables flattened for files, and as text for reading."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mspllar.analysis.words.digits import BLANK, numbers_as_text
from mspllar.sources.frequency import period_label
from mspllar.text import simulated

_ERROR = "{}, simulation error"
_CENTRAL = ("Mean", "5%", "Median")  # these are rounded by their error, but too many margins would crowd a table


def flattened(table: pd.DataFrame) -> pd.DataFrame:
    """Named index levels as the first columns, and periods as text."""
    flat = table.reset_index(allow_duplicates=True, drop=table.index.names == [None])
    for position, dtype in enumerate(flat.dtypes):
        if isinstance(dtype, pd.PeriodDtype):
            flat.isetitem(position, flat.iloc[:, position].map(period_label).astype(str))
    return flat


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
    is_number = [pd.api.types.is_numeric_dtype(each) and not pd.api.types.is_bool_dtype(each) for each in flat.dtypes]
    is_figure = np.array(is_number, bool) & np.array(is_number_column(table), bool)
    figures = dict(zip(np.flatnonzero(is_figure).tolist(), numbers_as_text(flat.loc[:, is_figure]), strict=True))
    for position, (heading, column) in enumerate(flat.items()):
        if (errors := table.get(_ERROR.format(heading))) is not None:
            cells[position] = [_with_margin(*each, str(heading)) for each in zip(column, errors, strict=True)]
        elif position in figures:
            cells[position] = figures[position]
        elif is_number[position]:
            cells[position] = numbers_as_text(column.to_frame())[0]
        else:
            cells[position] = column.astype(object).fillna(BLANK).map(str).tolist()
    return pd.DataFrame(cells, dtype=object).set_axis(flat.columns, axis=1)


def printed(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """For a console: each that has rows, under its title."""
    return [f"{title}\n{as_text(table).to_string(index=False)}" for title, table in tables.items() if len(table)]
