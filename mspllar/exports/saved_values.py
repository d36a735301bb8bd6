"""A series in a saved analysis."""

from typing import Any

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.limits import MAX_OBSERVATIONS
from mspllar.sources.frequency import BUSINESS_DAILY, UNDATED, frequency_of
from mspllar.sources.periods import complete


def write_values(values: pd.Series) -> dict[str, Any]:
    dated = isinstance(values.index, pd.PeriodIndex)
    values = complete(values) if dated else values
    first = values.index[0]
    frequency = values.index.freqstr if dated else None
    return {
        "name": str(values.name),
        "frequency": BUSINESS_DAILY.code if frequency_of(values.index) is BUSINESS_DAILY else frequency,
        "start": str(first.asfreq("D", "start")) if dated else int(first),
        "values": [value if np.isfinite(value) else None for value in values.astype(float).tolist()],
    }


def read_values(saved: dict[str, Any]) -> pd.Series:
    values = np.array(saved["values"], dtype=float)
    if values.ndim != 1 or not 0 < len(values) <= MAX_OBSERVATIONS:
        raise InputError(f"A series must be a list of 1 to {MAX_OBSERVATIONS:,} values.")
    if saved["frequency"] is None:
        index = pd.RangeIndex(saved["start"], saved["start"] + len(values))
    elif saved["frequency"] == BUSINESS_DAILY.code:
        index = pd.bdate_range(str(saved["start"]), periods=len(values)).to_period("D")
    else:
        index = pd.period_range(pd.Period(str(saved["start"]), "D").asfreq(saved["frequency"]), periods=len(values))
        if frequency_of(index) is UNDATED:
            raise InputError("A series has an unknown frequency.")
    return pd.Series(values, index, name=str(saved["name"]))


def write_table(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [write_values(column) for _, column in table.items()]


def read_table(saved: list[dict[str, Any]]) -> pd.DataFrame:
    columns = {each.name: each for each in map(read_values, saved)}
    if not columns or not all(each.index.equals(next(iter(columns.values())).index) for each in columns.values()):
        raise InputError("A scenario or a breakdown must have columns, all for the same periods.")
    return pd.DataFrame(columns)
