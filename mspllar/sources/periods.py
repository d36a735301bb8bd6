"""From dates to a regular calendar, and steps along one."""

from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.limits import MAX_OBSERVATIONS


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


Data = TypeVar("Data", pd.Series, pd.DataFrame)

LONGEST_CLOSURE_DAYS = 4  # a weekend with a holiday on either side
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_CODE_BY_MONTH_STEP = {1: "M", 3: "Q", 12: "Y"}
_SHORTEST_MONTHLY_GAP = 20
_SHARE_IN_STEP = 0.8
_FIRST_WEEKDAY = np.datetime64("1970-01-01")


def infer_periods(dates: pd.DatetimeIndex, *, week_ends: bool = False) -> pd.PeriodIndex:
    """The period of each date, at the frequency that their spacing shows. Gaps and repeats are allowed.

    A weekly date is the first day of its week, or with `week_ends` the last.
    """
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
        for step, code in ((12, "Y"), (3, "Q")):
            # A fiscal year's end can move.
            if np.mean(month_gaps == step) >= _SHARE_IN_STEP and days.to_period(code).is_unique:
                return dates.to_period(code)
        step = int(np.gcd.reduce(month_gaps))
        if step not in _CODE_BY_MONTH_STEP:
            raise _unusable_spacing(days, f"{step:,} months")
        return dates.to_period(_CODE_BY_MONTH_STEP[step])

    step = int(np.gcd.reduce(gaps))
    if step not in (1, 7):
        raise _unusable_spacing(days, f"{step:,} days")
    on_weekday = np.bincount(days.day_of_week)
    first_day = int(on_weekday.argmax())
    if max(on_weekday[first_day] / len(days), np.mean(gaps == 7)) >= _SHARE_IN_STEP and gaps.min() > 3:
        if week_ends:
            return infer_periods(dates - pd.Timedelta(6, "D"))
        # The shift keeps a date in its own week when a holiday, or a new publication day, has moved it.
        return (dates + pd.Timedelta(3, "D")).to_period(f"W-{_WEEKDAYS[first_day - 1]}")
    return dates.to_period("D")


def _unusable_spacing(days: pd.DatetimeIndex, step: str) -> InputError:
    return InputError(
        f"The dates from {days[0].date()} to {days[-1].date()} move in steps of {step}, which is not daily, "
        "weekly, monthly, quarterly or annual. Check the dates, or use the data without them."
    )


def _places(periods: pd.Index, calendar: pd.Index) -> np.ndarray:
    """Numbers that rise by one from each period of the `calendar` to the next. A weekend has its Monday's."""
    if not isinstance(periods, pd.PeriodIndex):
        return periods.to_numpy()
    if frequency_of(calendar) is BUSINESS_DAILY:
        days = np.busday_offset(periods.asi8.astype("datetime64[D]"), 0, roll="forward")
        return np.busday_count(_FIRST_WEEKDAY, days)
    return periods.asi8


def _at_places(places: np.ndarray, calendar: pd.Index) -> pd.Index:
    if not isinstance(calendar, pd.PeriodIndex):
        return pd.Index(places)
    if frequency_of(calendar) is BUSINESS_DAILY:
        places = np.busday_offset(_FIRST_WEEKDAY, places).astype(np.int64)
    return pd.PeriodIndex.from_ordinals(places, freq=calendar.freq, name=calendar.name)


def shifted(periods: pd.Index, steps: int, calendar: pd.Index) -> pd.Index:
    """`periods`, each moved so many periods later. Here and below, `calendar` is any index of the frequency meant."""
    return _at_places(_places(periods, calendar) + steps, calendar)


def moved(period: Any, steps: int, calendar: pd.Index) -> Any:
    return shifted(pd.Index([period]), steps, calendar)[0]


def steps_between(first: Any, last: Any, calendar: pd.Index) -> int:
    return int(np.diff(_places(pd.Index([first, last]), calendar))[0])


def periods_from(first: Any, length: int, calendar: pd.Index) -> pd.Index:
    return _at_places(_places(pd.Index([first]), calendar) + np.arange(length), calendar)


def weekdays_of(data: Data) -> Data:
    return data[data.index.day_of_week < 5]


def every_day(data: Data) -> Data:
    """`data` in order and complete, with NaN for the weekends if it is on business days."""
    data = complete(data)
    return data.reindex(pd.period_range(data.index[0], data.index[-1], name=data.index.name))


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
    first = index.min()
    last = index.max()
    span = steps_between(first, last, index) + 1
    if span > MAX_OBSERVATIONS:
        raise InputError(
            f"The dates run from {period_label(first)} to {period_label(last)}, which is {span:,} {noun}s; "
            f"the limit is {MAX_OBSERVATIONS:,}. Check for a mistyped date, or use a longer period."
        )
    return data.reindex(periods_from(first, span, index))


def runs_of(marked: np.ndarray) -> np.ndarray:
    """A row for each unbroken run of marked positions: its first, and the one after its last."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
