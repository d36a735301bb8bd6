"""The calendar frequencies a series can have, and the words for them."""

from typing import NamedTuple

import pandas as pd


class Frequency(NamedTuple):
    code: str
    adjective: str
    noun: str
    per_year: int


FREQUENCIES = {
    "D": Frequency("D", "daily", "day", 365),
    "W": Frequency("W", "weekly", "week", 52),
    "M": Frequency("M", "monthly", "month", 12),
    "Q": Frequency("Q", "quarterly", "quarter", 4),
    "Y": Frequency("Y", "annual", "year", 1),
}
UNDATED = Frequency("", "undated", "period", 0)


def frequency_of(index: pd.Index) -> Frequency:
    """The frequency of a PeriodIndex; any other index is undated."""
    if not isinstance(index, pd.PeriodIndex):
        return UNDATED
    return FREQUENCIES.get(index.freqstr.split("-")[0], UNDATED)


def period_label(period: object) -> str:
    """A short, sortable name for one entry of an index. A week goes by its first day."""
    return str(period).split("/")[0]
