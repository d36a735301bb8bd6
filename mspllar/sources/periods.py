"""From dates to a regular calendar of days, weeks, months, quarters or years."""

from typing import TypeVar

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.limits import MAX_OBSERVATIONS
from mspllar.sources.frequency import frequency_of, period_label

Data = TypeVar("Data", pd.Series, pd.DataFrame)

_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_CODE_BY_MONTH_STEP = {1: "M", 3: "Q", 12: "Y"}
_SHORTEST_MONTHLY_GAP = 20
_SHARE_ON_USUAL_WEEKDAY = 0.8


def infer_periods(dates: pd.DatetimeIndex) -> pd.PeriodIndex:
    """The period of each date, at the frequency that their spacing shows. Gaps and repeats are allowed."""
    if dates.hasnans:
        raise InputError(f"Date number {dates.isna().argmax() + 1} is missing. Fill it in or remove the row.")
    dates = dates.tz_localize(None)
    days = dates.normalize().unique().sort_values()
    if len(days) < dates.nunique():
        raise InputError("There are several times of day on one date. Sum the data by day or a longer period.")
    if len(days) < 2:
        raise InputError("At least two different dates are needed to tell the frequency.")

    gaps = np.diff(days.to_period("D").asi8)
    month_gaps = np.diff(days.to_period("M").asi8)
    four_weekly = len(gaps) > 1 and (gaps == 28).all()
    if month_gaps.min() > 0 and gaps.min() >= _SHORTEST_MONTHLY_GAP and not four_weekly:
        step = int(np.gcd.reduce(month_gaps))
        if step not in _CODE_BY_MONTH_STEP:
            raise _unusable_spacing(days, f"{step:,} months")
        return dates.to_period(_CODE_BY_MONTH_STEP[step])

    step = int(np.gcd.reduce(gaps))
    if step not in (1, 7):
        raise _unusable_spacing(days, f"{step:,} days")
    on_weekday = np.bincount(days.day_of_week)
    first_day = int(on_weekday.argmax())
    if on_weekday[first_day] >= _SHARE_ON_USUAL_WEEKDAY * len(days) and gaps.min() > 3:
        # The shift keeps a date that a holiday moved forward in its own week.
        return (dates + pd.Timedelta(3, "D")).to_period(f"W-{_WEEKDAYS[first_day - 1]}")
    return dates.to_period("D")


def _unusable_spacing(days: pd.DatetimeIndex, step: str) -> InputError:
    return InputError(
        f"The dates from {days[0].date()} to {days[-1].date()} move in steps of {step}, which is not daily, "
        "weekly, monthly, quarterly or annual. Check the dates, or use the data without them."
    )


def complete(data: Data) -> Data:
    """`data` in time order with a row for every period between its first and last, NaN where it had none."""
    index = data.index
    if index.empty:
        raise InputError("There are no observations.")
    if index.hasnans:
        raise InputError(f"Period number {index.isna().argmax() + 1} is missing. Fill it in or remove the row.")
    noun = frequency_of(index).noun
    if index.has_duplicates:
        repeated = period_label(index[index.duplicated()][0])
        raise InputError(f"The {noun} {repeated} appears more than once. Keep one row for each {noun}.")
    first, last = index.min(), index.max()
    span = last.ordinal - first.ordinal + 1
    if span > MAX_OBSERVATIONS:
        raise InputError(
            f"The dates run from {period_label(first)} to {period_label(last)}, which is {span:,} {noun}s; "
            f"the limit is {MAX_OBSERVATIONS:,}. Check for a mistyped date, or use a longer period."
        )
    return data.reindex(pd.period_range(first, last, name=index.name))


def runs_of(marked: np.ndarray) -> np.ndarray:
    """A row for each unbroken run of marked positions: its first, and the one after its last."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
