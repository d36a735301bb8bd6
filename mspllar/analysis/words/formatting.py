"""Tables flattened for files, and as text for reading."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mspllar.sources.frequency import period_label

_PERCENTAGES = ("Share", "Chance", "Coverage", "Probability")
_BLANK = "–"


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


def is_number_column(table: pd.DataFrame) -> list[bool]:
    """For each column of `flattened(table)`; those that came from the index count as text."""
    labels = [False] * (0 if table.index.names == [None] else table.index.nlevels)
    return labels + [pd.api.types.is_numeric_dtype(dtype) for dtype in table.dtypes]


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    flat = flattened(table)
    cells = {position: _texts(flat.iloc[:, position]) for position in range(flat.shape[1])}
    return pd.DataFrame(cells, dtype=object).set_axis(flat.columns, axis=1)


def printed(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """For a console: each that has rows, under its title."""
    return [f"{title}\n{as_text(table).to_string(index=False)}" for title, table in tables.items() if len(table)]
