"""What a Python caller passes as data, turned into pandas objects of numbers, on periods if it is dated."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.types import infer_dtype, is_numeric_dtype

from mspllar.core import Flags, Floats
from mspllar.errors import InputError
from mspllar.limits import MAX_COVARIATES
from mspllar.sources.files.names import MONTH_NUMBERS, is_time_name, mentions_year, plain
from mspllar.sources.periods import complete, infer_periods, period_label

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


Data: TypeAlias = pd.Series | pd.DataFrame | ArrayLike  # a value, or a row of them, for each period
Categories = Mapping[str, tuple[str, ...]]  # by column, its levels; the first has no dummy

_RESERVED = re.compile(r"a|b\d*|d|phi|extra_zeros|beta|gamma|delta")
_ISO_DATE = r"\d{4}-\d\d(?:-\d\d(?:[T ]\d\d:[\d:.+Z-]+)?)?"
_ISO_PERIODS = {"Q": r"\d{4}-?Q[1-4]", "M": r"\d{4}-\d\d"}
_DATE_TYPES = ("date", "datetime", "datetime64", "period")


def as_pandas(values: Any) -> Any:
    """Keeps the names of polars and Arrow tables, dictionaries of columns and record arrays."""
    if hasattr(values, "to_pandas"):
        return values.to_pandas()
    if isinstance(values, Mapping) or (isinstance(values, np.ndarray) and values.dtype.names):
        try:
            return pd.DataFrame(values)
        except ValueError as error:
            raise InputError(f"Give a list of values, all of one length, for each column: {error}.") from None
    return values


def covariate_name(name: str) -> str:
    """A covariate's name in results, which must differ from the model's own coefficients."""
    return f"{name} (covariate)" if _RESERVED.fullmatch(name) else name


def is_dated(values: Any) -> bool:
    return isinstance(getattr(values, "index", None), pd.PeriodIndex)


def as_dates(index: pd.Index) -> pd.Index | None:
    """A DatetimeIndex or PeriodIndex, if these labels are dates in any usual form."""
    if isinstance(index, pd.PeriodIndex):
        return index.asfreq("D") if index.freqstr == "B" else index
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(index.tolist())
    kind = infer_dtype(index) if len(index) else ""
    try:
        if kind == "period":
            return pd.PeriodIndex(index)
        if kind in _DATE_TYPES or (kind == "unknown-array" and isinstance(index[0], date)):
            return pd.DatetimeIndex(index)
        if kind != "string":
            return None
        for code, pattern in _ISO_PERIODS.items():
            if index.dropna().str.fullmatch(pattern).all():
                return pd.PeriodIndex(index, freq=code)
        if index.dropna().str.fullmatch(_ISO_DATE).all():
            return pd.to_datetime(index.str.replace(r"(?<=:\d\d)(Z|[+-][\d:]+)$", "", regex=True), format="ISO8601")
    except ValueError as error:
        raise InputError(f"The index holds an impossible date: {str(error).splitlines()[0]}") from None
    return None


def on_periods(values: Any, like: pd.Index | None = None) -> Any:
    """`like` gives the frequency where a date or two could not."""
    values = as_pandas(values)
    dates = as_dates(values.index) if isinstance(values, pd.Series | pd.DataFrame) else None
    if dates is None:
        return values
    if isinstance(values.index, pd.PeriodIndex):
        return values.set_axis(dates)
    days = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates.tz_localize(None)
    try:
        return values.set_axis(infer_periods(days))
    except InputError:
        if isinstance(dates, pd.PeriodIndex):
            return values.set_axis(dates)
        if isinstance(like, pd.PeriodIndex) and (len(days) == 1 or like.freqstr == "D"):
            return values.set_axis(days.to_period(like.freq))
        if not isinstance(values.index, pd.DatetimeIndex) and days.is_monotonic_increasing and days.is_unique:
            return values  # Hours or fortnights, in order, serve as labels.
        raise


def refuse_dates(table: pd.DataFrame, what: str) -> None:
    """numpy would turn them into nanoseconds."""
    for name, column in table.items():
        if not is_numeric_dtype(column) and as_dates(pd.Index(column.dropna())) is not None:
            raise InputError(
                f"The column {name!r} of {what} holds dates, not numbers. Make it the index of a pandas "
                "object, or leave it out."
            )


def _levels(name: object, column: pd.Series) -> tuple[str, ...] | None:
    """None for a column of numbers, even if they are written as text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = column.cat.remove_unused_categories().cat.categories
    elif is_numeric_dtype(column):
        return None
    else:
        present = column.dropna()
        words = present[pd.to_numeric(present, errors="coerce").isna()]
        if words.empty:
            return None
        if len(words) < len(present):
            raise InputError(
                f"The covariate {name!r} mixes numbers with text such as {words.iloc[0]!r}. Correct it, or make "
                "it a categorical."
            )
        levels = sorted(present.astype(str).unique())
    if not 1 < len(levels) <= MAX_COVARIATES + 1:
        raise InputError(
            f"The covariate {name!r} needs 2 to {MAX_COVARIATES + 1} categories, and has {len(levels):,}. "
            "Regroup them, or leave it out."
        )
    return tuple(map(str, levels))


def categories_of(table: pd.DataFrame) -> Categories:
    return {str(name): levels for name, column in table.items() if (levels := _levels(name, column))}


def with_dummies(table: pd.DataFrame, categories: Categories) -> pd.DataFrame:
    """Each categorical column becomes one like "sector=Retail" for every level but its first."""
    columns = []
    for name, column in table.items():
        if (levels := categories.get(str(name))) is None:
            columns.append(column)
            continue
        labels = column.astype(object).map(str, na_action="ignore")
        if len(unseen := labels[labels.notna() & ~labels.isin(levels)]):
            raise InputError(
                f"The covariate {name!r} is {unseen.iloc[0]!r}, which the model has not seen. "
                f"Its categories are {', '.join(levels)}."
            )
        columns += [labels.eq(each).astype(float).where(labels.notna()).rename(f"{name}={each}") for each in levels[1:]]
    return pd.concat(columns, axis=1) if categories and columns else table


def to_floats(values: object, what: str) -> Floats:
    if isinstance(values, pd.Series | pd.DataFrame):
        refuse_dates(pd.DataFrame(values), what.lower())
    try:
        if isinstance(values, pd.Series | pd.DataFrame):
            return values.to_numpy(dtype=float, na_value=np.nan, copy=True)
        if isinstance(values, np.ma.MaskedArray):
            return np.ma.filled(values.astype(float), np.nan)
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers: {error}.") from None


def refuse_first(wrong: Flags, index: pd.Index, what: str, values: Floats, remedy: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        found = "missing" if np.isnan(values[row]) else f"{values[row]:g}"
        others = f" (and at {wrong.sum() - 1:,} more)" if wrong.sum() > 1 else ""
        raise InputError(f"{what} is {found} at {period_label(index[row])}{others}. {remedy}")


def at_frequency_of(values: Any, index: pd.PeriodIndex, what: str) -> Any:
    if values.index.freqstr.startswith("W") and index.freqstr.startswith("W"):
        values = values.set_axis(values.index.start_time.to_period(index.freq))
    if values.index.freq != index.freq:
        raise InputError(f"{what} and the counts differ in frequency ({values.index.freqstr} and {index.freqstr}).")
    return values


def on_index(values: Any, index: pd.Index, what: str) -> Floats:
    """One row per entry of `index`: matched by date if both are dated, otherwise by position."""
    values = on_periods(values, index)
    if is_dated(values) and isinstance(index, pd.PeriodIndex):
        values = complete(at_frequency_of(values, index, what)).reindex(index)
    array = to_floats(values, what)
    if array.ndim not in (1, 2) or len(array) != len(index):
        raise InputError(f"{what} must have one row for each of the {len(index):,} periods, not {array.shape}.")
    return array if array.ndim == 2 else array[:, None]
