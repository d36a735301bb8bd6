"""Indexes that are not dates, and still say something about time: years, and several levels."""

import re
from typing import Any

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.samples.frames import as_dates
from mspllar.sources.files.names import MONTH_NUMBERS, is_time_name, mentions_year, plain

_YEAR = re.compile(r"(1[5-9]|2[01])\d\d(\.0)?")
_MOST_ABSENT = 0.2  # of unnamed labels; the row numbers left by a filter can look like years too


def years_in(index: Any) -> pd.Index | None:
    """The labels as whole years, if that is what they are."""
    if (
        not isinstance(index, pd.Index)
        or isinstance(index, pd.MultiIndex | pd.PeriodIndex)
        or not 0 < len(index) < 1000
    ):
        return None
    if not all(_YEAR.fullmatch(str(each)) for each in index):
        return None
    years = pd.Index([int(float(each)) for each in index], name=index.name)
    if mentions_year(str(index.name)) or is_time_name(str(index.name)):
        return years
    return years if years.is_unique and len(years) >= (1 - _MOST_ABSENT) * len(every_year(years)) else None


def every_year(years: pd.Index) -> pd.Index:
    """From the first to the last, in their own step, such as a census's ten years."""
    steps = np.diff(years.unique().sort_values())
    step = int(np.gcd.reduce(steps)) if len(steps) > 1 else 1
    return pd.RangeIndex(years.min(), years.max() + 1, step, name=years.name)


def by_year(counts: pd.Series, years: pd.Index, others: tuple[Any, ...]) -> tuple[Any, ...]:
    """With a row for every year, in order. Covariates without years of their own follow the counts row by row."""
    if years.has_duplicates:
        raise InputError(f"The year {years[years.duplicated()][0]} appears more than once. Keep one row for each year.")
    whole = every_year(years)
    found = []
    for each in (counts, *others):
        own = years_in(each.index) if isinstance(each, pd.Series | pd.DataFrame) else None
        if own is not None and own.is_unique and years.isin(own).all():
            each = each if own.equals(whole) else each.set_axis(own).reindex(whole)
        elif np.ndim(each) in (1, 2) and len(each) == len(years) and not years.equals(whole):
            table = (
                each
                if isinstance(each, pd.Series | pd.DataFrame)
                else pd.DataFrame(np.asarray(each)).rename(columns=lambda k: f"x{k + 1}")
            )
            each = table.set_axis(years).reindex(whole)
        found.append(each)
    return tuple(found)


def _is_time(level: pd.Index) -> bool:
    return is_time_name(str(level.name)) or years_in(level.unique()) is not None or as_dates(level) is not None


def _is_season(level: pd.Index) -> bool:
    return level.name is None and all(
        str(each).isdecimal() or plain(str(each)) in MONTH_NUMBERS for each in level.unique()
    )


def one_series(values: Any) -> Any:
    """Refuses an index such as (sector, month), and drops a level that never changes."""
    if not isinstance(index := getattr(values, "index", None), pd.MultiIndex):
        return values
    levels = [index.get_level_values(at) for at in range(index.nlevels)]
    varying = [each for each in levels if each.nunique() > 1]
    times = [each for each in varying if _is_time(each)]
    is_calendar = len(times) == 1 and as_dates(times[0]) is None
    groups = [each for each in varying if not (_is_time(each) or (is_calendar and _is_season(each)))]
    if groups and (times or len(varying) > 1) and not any(each.is_unique for each in times):
        level = (
            repr(groups[0].name)
            if groups[0].name
            else str(next(at for at, each in enumerate(levels) if each is groups[0]))
        )
        raise InputError(
            f"The index holds {groups[0].nunique():,} series, by its level {level}. Choose one with "
            f".xs({groups[0].tolist()[0]!r}, level={level}), or add them up with .unstack({level}).sum(axis=1)."
        )
    if unique := [each for each in times if each.is_unique]:
        return values.set_axis(unique[0])
    # By year and month, newest first.
    return values.iloc[::-1] if times and times[0].is_monotonic_decreasing and index.is_monotonic_decreasing else values
