"""Tables with words for headings: flattened for files, and as text for reading."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from mspllar.analysis.digits import BLANK, numbers_as_text
from mspllar.analysis.labels import Labels, regime_name
from mspllar.inference.parametrisation import ParameterName
from mspllar.models.fit import Fit
from mspllar.models.switching import Result
from mspllar.sources.periods import period_label
from mspllar.text import capitalised, simulated

_ERROR = "{}, standard error"
ENDS = {"lower": "Lower 95%", "upper": "Upper 95%"}
YES_NO = {True: "Yes", False: "No"}
_CENTRAL = ("Mean", "5%", "Median")  # these are rounded by their error, but too many margins would crowd a table


def headed(table: pd.DataFrame, headings: Mapping[str, str], rows: str | None = None) -> pd.DataFrame:
    """Just these columns, under their headings. `rows` is the heading of the index."""
    table = table[list(headings)].rename(columns=headings)
    return table.rename_axis(rows) if rows else table


def by_period(table: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    return table.rename_axis(index=capitalised(labels.period), columns=None)


def by_regime(result: Result, table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(index=partial(regime_name, result)).rename_axis("Regime")


def by_parameter(
    table: pd.DataFrame, labels: Labels, terms: Mapping[str, ParameterName], result: Fit | None = None
) -> pd.DataFrame:
    regimes = max(name.regimes[0] for name in terms.values())
    return table.rename(index=lambda label: labels.parameter(terms[label], regimes, result)).rename_axis("Parameter")


def flattened(table: pd.DataFrame) -> pd.DataFrame:
    """Named index levels as the first columns, and periods as text."""
    flat = table.reset_index(allow_duplicates=True, drop=table.index.names == [None])
    for position, dtype in enumerate(flat.dtypes):
        if isinstance(dtype, pd.PeriodDtype):
            flat.isetitem(position, flat.iloc[:, position].map(period_label).astype(str))
    return flat


def with_errors(table: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    """Standard errors of a simulation, for some columns. A file keeps them as numbers, and `as_text` folds them in."""
    return table.join(errors.filter(table.columns).rename(columns=_ERROR.format))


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
    flat = flattened(_without_errors(table))
    cells = {}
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
