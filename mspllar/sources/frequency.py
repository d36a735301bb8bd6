"""The calendar frequencies a series can have, and the words for them."""

from typing import NamedTuple

import numpy as np
import pandas as pd


class Frequency(NamedTuple):
    code: str
    adjective: str
    noun: str
    per_year: int


FREQUENCIES = {
    "D": Frequency("D", "daily", "day", 365),
    "B": Frequency("B", "business-daily", "business day", 260),
    "W": Frequency("W", "weekly", "week", 52),
    "M": Frequency("M", "monthly", "month", 12),
    "Q": Frequency("Q", "quarterly", "quarter", 4),
    "Y": Frequency("Y", "annual", "year", 1),
}
BUSINESS_DAILY = FREQUENCIES["B"]
UNDATED = Frequency("", "undated", "period", 0)
_MONDAY = 0
_FRIDAY = 4


def frequency_of(index: pd.Index) -> Frequency:
    """The frequency of a PeriodIndex; any other index is undated.

    pandas is withdrawing its business-day periods, so ours are days that step from Friday to Monday.
    """
    if not isinstance(index, pd.PeriodIndex):
        return UNDATED
    if index.freqstr == "D" and _skips_weekends(index.asi8):
        return BUSINESS_DAILY
    return FREQUENCIES.get(index.freqstr.split("-")[0], UNDATED)


def _skips_weekends(days: np.ndarray) -> bool:
    weekdays = (days + 3) % 7  # day 0 was a Thursday
    if (weekdays > _FRIDAY).any():
        return False
    return bool(np.isin(days[weekdays == _FRIDAY] + 3, days[weekdays == _MONDAY]).any())


def period_label(period: object) -> str:
    """A short, sortable name for one entry of an index. A week goes by its first day."""
    return str(period).split("/")[0]
