"""Several series of counts on one index, with the same covariates. Each is read as one series would be."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.limits import MAX_SERIES
from mspllar.samples.dataset import Dataset
from mspllar.samples.frames import Data, as_pandas
from mspllar.samples.reading import read_dataset
from mspllar.sources.breakdown import outside_span


def _as_table(panel: Data, names: Sequence[str] = ()) -> pd.DataFrame:
    if not isinstance(table := as_pandas(panel), pd.DataFrame):
        if np.ndim(table) != 2:
            raise InputError("A panel is a table with a row for each period and a column for each series.")
        table = pd.DataFrame(table).rename(columns=lambda k: names[k] if k < len(names) else f"series {k + 1}")
    table = table.set_axis([*map(str, table.columns)], axis=1)
    if table.columns.has_duplicates:
        raise InputError(f"Two series are named {table.columns[table.columns.duplicated()][0]!r}. Rename one.")
    return table


def _stacked(names: Sequence[str], exposure: Any, read: Callable[[int, Any], Dataset]) -> Dataset:
    """`read` takes the number of a series, and its exposure."""
    if exposure is not None:
        exposure = _as_table(exposure, names) if np.ndim(as_pandas(exposure)) == 2 else pd.DataFrame()
        if not {*names} <= {*exposure}:
            raise InputError("The exposure must be a table with a column for each series, under the same names.")
    found = []
    for k, name in enumerate(names):
        try:
            found.append(read(k, None if exposure is None else exposure[name]))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    panel = replace(found[0], counts=np.column_stack([each.counts for each in found]), name="total", series=(*names,))
    sizes = [each.at_risk for each in found if each.at_risk is not None]
    return panel.with_exposure(np.column_stack(sizes) if sizes else None)


def read_panel_data(panel: Data, exog: Data | None, exposure: Data | None) -> Dataset:
    table = _as_table(panel)
    if not 2 <= table.shape[1] <= MAX_SERIES:
        advice = "For one series, use MSPLLAR" if table.shape[1] < 2 else "Add up the smallest, as read_panel does"
        raise InputError(f"A panel has 2 to {MAX_SERIES} series, not {table.shape[1]:,}. {advice}.")
    data = _stacked(list(table), exposure, lambda k, sizes: read_dataset(table.iloc[:, k], exog, None, sizes, "log"))
    if data.at_risk is None:
        return data
    is_closed = np.apply_along_axis(outside_span, 0, np.isnan(data.at_risk))
    return data.with_exposure(np.where(is_closed, 0.0, data.at_risk))


def each_series(read: Callable[..., Dataset], data: Dataset, counts: Any, exposure: Any, **more: Any) -> Dataset:
    """`read(data, counts, exposure=exposure, **more)`, for one series or for each of a panel.

    In place of the `counts` there may be a number of periods.
    """
    if not data.series:
        return read(data, counts, exposure=exposure, **more)
    if np.isscalar(counts):
        counts = dict.fromkeys(data.series, counts)
    elif {*(counts := _as_table(counts, data.series))} != {*data.series}:
        raise InputError(f"These counts must have the same series: {', '.join(data.series)}.")
    return _stacked(
        data.series, exposure, lambda k, sizes: read(data.one(k), counts[data.series[k]], exposure=sizes, **more)
    )
