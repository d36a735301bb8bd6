"""A column of written dates as days. What one cell leaves open is decided from the whole column."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from mspllar.errors import AmbiguousFileError, InputError
from mspllar.sources.files.grid import listed, quoted
from mspllar.sources.files.names import calendar_unit, words
from mspllar.sources.files.numbers import is_missing
from mspllar.sources.files.options import DATE_ORDERS, DAY_ZEROS, Findings
from mspllar.sources.files.spellings import DAY_OF_1970, Parts, respell, split_date
from mspllar.sources.periods import FREQUENCIES, infer_periods

_MONTHS_IN = {"D": 1, "M": 1, "Q": 3, "Y": 12}
_DAYS_BEFORE_THURSDAY = {"ISO": 3, "US": 4}  # weeks start on Monday, and on Sunday
_WEEK_NOTES = {
    "US": "The week numbers follow the US epidemiological (MMWR) calendar, whose weeks start on Sunday.",
    "consecutive": "The week numbers do not follow the ISO calendar's 53-week years, so the weeks were taken as "
    "consecutive and their dates are approximate.",
}
_MONTHS_TO_TELL = 6
_NO_DATE = np.datetime64("NaT", "D")


class Dates(NamedTuple):
    days: pd.Series  # by row number; NaT where unknown
    resolution: str  # the frequency code of the shortest period that the spelling can name
    other_lengths: np.ndarray | bool = False  # the rows that are NaT as years or quarters among months


def parse_dates(cells: pd.Series, findings: Findings, lenient: bool = False) -> Dates:
    """If `lenient`, a single impossible date is unknown, and gets a note."""
    codes, distinct = pd.factorize(respell(cells, findings).mask(is_missing(cells), "9999"))
    unit = calendar_unit(str(cells.name))
    parts = pd.DataFrame([split_date(cell, unit) for cell in distinct.tolist()], columns=Parts._fields)
    numbered = parts["form"].eq("serial") & distinct.str.fullmatch(r"\d{5}(?:[.,].*)?")
    if numbered.any():
        numbers = parts.loc[numbered, "first"] + DAY_OF_1970[1900]
        parts.loc[numbered, "first"] = numbers - DAY_OF_1970[_day_zero(numbers.to_numpy(), str(cells.name), findings)]
    return dates_from_parts(parts.iloc[codes].set_axis(cells.index), cells, findings, lenient)


def _day_zero(numbers: np.ndarray, name: str, findings: Findings) -> int:
    """The year that day numbers count from. Excel's recent days would lie in the future for the others."""
    if findings.options.day_zero:
        return findings.options.day_zero
    readings = {year: pd.to_datetime(numbers - shift, unit="D") for year, shift in DAY_OF_1970.items()}
    past = {year: days for year, days in readings.items() if days.sort_values()[len(days) // 2].date() <= date.today()}
    monthly = [year for year, days in past.items() if days.is_month_start.all() or days.is_month_end.all()]
    if len(past) < 2:
        return 1900
    if len(monthly) == 1 and len(numbers) >= _MONTHS_TO_TELL:
        findings.notes.append(f"The numbers in {name!r} were read as days since {monthly[0]}.")
        findings.settle(day_zero=monthly[0])
        return monthly[0]
    raise AmbiguousFileError(
        f"{name!r} holds day numbers, such as {numbers[0]}, which programs count from different years. Choose one.",
        "day_zero",
        {
            year: f"{DAY_ZEROS[year]}: {days.min():%Y-%m} to {days.max():%Y-%m}"
            for year, days in sorted(past.items(), key=lambda each: each[0] == 1900)
        },
    )


def dates_from_parts(parts: pd.DataFrame, cells: pd.Series, findings: Findings, lenient: bool = False) -> Dates:
    """`parts` has the fields of `Parts` for each row, and `cells` the text to quote in a message."""
    is_open = parts["form"] == "open"
    if is_open.any():
        order = findings.options.date_order or _detect_order(parts, cells)
        findings.settle(date_order=order)
        parts = _in_order(parts, order)
    _refuse_days_without_years(parts, cells)
    calendar = _week_calendar(parts, str(cells.name))
    days = _days(parts, calendar)
    unreadable = days.isna() & (parts["form"] != "unknown")
    if unreadable.any():
        row = unreadable.idxmax()
        reading = f" when read {DATE_ORDERS[order]}" if is_open[unreadable].iloc[0] else ""
        cause = f"Row {row}: {quoted(cells[unreadable].iloc[0])} in {cells.name!r} is not a date{reading}."
        if not lenient or unreadable.sum() > 1:
            raise InputError(f"{cause} Write it like 2020-01-31, remove the row, or choose another date column.")
        findings.notes.append(f"{cause} It was taken as unknown.")
    if days.count() < min(2, len(days)):
        raise InputError(
            f"{cells.name!r} holds too few dates: empty cells and placeholders such as 9999-12-31 count as unknown. "
            "Correct them, or choose another date column."
        )
    if _has_short_year(parts).any():
        findings.notes.append(f"Two-digit years were read as {days.min().year} to {days.max().year}.")
    forms = parts["form"].replace("serial", "D")
    others = _other_lengths(forms.where(days.notna()), findings)
    days = days.mask(others)
    forms = forms[days.notna()]
    resolution = forms.mode()[0]
    # Excel turns some cells of a column of months into days, but a year among months is another kind of row.
    odd = (forms != resolution) & ~(forms.isin(["D", "M"]) & (resolution in "DM"))
    if odd.any():
        raise InputError(
            f"Row {odd.idxmax()}: {quoted(cells[days.notna()][odd].iloc[0])} in {cells.name!r} names another "
            "length of period than the other rows. Correct or remove the row."
        )
    if calendar in _WEEK_NOTES:
        findings.notes.append(_WEEK_NOTES[calendar])
    return Dates(days, resolution, others)


def _other_lengths(forms: pd.Series, findings: Findings) -> np.ndarray:
    """Agencies list years, quarters and months in one column. The finest are used, or those asked for."""
    seen = forms.value_counts()
    if len(seen) < 2 or seen.min() < 2 or not set(seen.index) <= set("MQY"):
        return np.zeros(len(forms), bool)
    used = next(code for code in (findings.options.frequency or "M", *"MQ") if code in seen)
    dropped = listed([f"{FREQUENCIES[code].noun}s" for code in seen.index if code != used])
    findings.notes.append(f"The rows for {FREQUENCIES[used].noun}s were used, and not those for {dropped}.")
    return (forms.notna() & (forms != used)).to_numpy()


def _in_order(parts: pd.DataFrame, order: str) -> pd.DataFrame:
    fields = list(Parts._fields[1:])
    is_open = parts["form"] == "open"
    ordered = parts.copy()
    ordered.loc[is_open, fields] = parts.loc[is_open, [fields[order.index(x)] for x in "YMD"]].to_numpy()
    ordered.loc[is_open, "form"] = "D"
    return ordered


def _detect_order(parts: pd.DataFrame, cells: pd.Series) -> str:
    row_numbers = cells.index
    parts = parts.reset_index(drop=True)
    cells = cells.reset_index(drop=True)
    readings = {order: _days(_in_order(parts, order)) for order in DATE_ORDERS}
    failures = {order: int(days.isna().sum()) for order, days in readings.items()}
    fewest = min(failures.values())
    # A few failures are let through, so that one mistyped date is reported instead of flipping the rest.
    viable = [order for order in readings if failures[order] <= fewest + max(1, len(parts) // 50)]
    if len(viable) > 1:
        scores = {order: _regularity(readings[order]) for order in viable}
        best, second = sorted(viable, key=scores.__getitem__, reverse=True)[:2]
        if scores[best] >= max(0.4, 2 * scores[second]) and (failures[best] == fewest or len(parts) > 12):
            return best
    first, *others = (order for order in viable if failures[order] == fewest)
    differs = pd.Series(False, index=parts.index)
    for order in others:
        differs |= readings[first].notna() & readings[order].notna() & (readings[first] != readings[order])
    if not differs.any():
        return first
    row = differs.idxmax()
    raise AmbiguousFileError(
        f"Row {row_numbers[row]} has {quoted(cells[row])} in {cells.name!r}, and nothing in the column shows which "
        "number is the day and which the month. Set the date order.",
        "date_order",
        {
            order: f"{DATE_ORDERS[order].capitalize()}: {cells[row]} is {readings[order][row]:%d %B %Y}"
            for order in (first, *others)
            if pd.notna(readings[order][row])
        },
    )


def _regularity(days: pd.Series) -> float:
    """The share of its span that a reading fills, halved if it puts the rows out of order."""
    known = pd.DatetimeIndex(days.dropna())
    try:
        ordinals = infer_periods(known).unique().asi8
    except InputError:
        return 0.0
    in_order = known.is_monotonic_increasing or known.is_monotonic_decreasing
    return len(ordinals) / (np.ptp(ordinals) + 1) * (1 if in_order else 0.5)


def _has_short_year(parts: pd.DataFrame) -> pd.Series:
    return parts["form"].isin(["D", "M", "Q", "W", "Y"]) & (parts["first"] < 100)


def _refuse_days_without_years(parts: pd.DataFrame, cells: pd.Series) -> None:
    """'Jan-05' is January 2005, unless the rows run Jan-05, Jan-06, Jan-07."""
    if ((parts["form"] == "M") & parts["first"].between(1, 31)).all():
        same_month = (parts["second"].diff() == 0) & (parts["first"].diff() != 0)
        if same_month.mean() > 0.5:
            raise InputError(
                f"Dates such as {quoted(cells.iloc[0])} in {cells.name!r} seem to lack a year. "
                "Save them with four-digit years, or read the file without dates."
            )


def _full_years(short: np.ndarray) -> np.ndarray:
    """The shortest span that holds these two-digit years and ends at most ten years from now."""
    seen = np.unique(short)
    last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
    horizon = date.today().year + 10
    return horizon - (horizon - last) % 100 - (last - short) % 100


def _days(parts: pd.DataFrame, calendar: str = "ISO") -> pd.Series:
    """The first day of each row's period; NaT where there is no such period."""
    year, within, day = (parts[field].to_numpy(dtype=np.int64, copy=True) for field in Parts._fields[1:])
    short = _has_short_year(parts).to_numpy()
    if short.any():
        year[short] = _full_years(year[short])
    length = parts["form"].map(_MONTHS_IN).fillna(0).to_numpy(dtype=np.int64)
    month = ((year - 1970) * 12 + (within - 1) * length).astype("datetime64[M]")
    days = month.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    exists = (length > 0) & (within >= 1) & (within * length <= 12) & (days.astype("datetime64[M]") == month)
    days[~exists] = _NO_DATE

    serial = (parts["form"] == "serial").to_numpy()
    days[serial] = year[serial].astype("datetime64[D]")
    weekly = (parts["form"] == "W").to_numpy() & (within >= 1) & (within <= 53)
    if weekly.any():
        days[weekly] = _week_starts(year[weekly], within[weekly], calendar)
    return pd.Series(days.astype("datetime64[s]"), index=parts.index)


def _week_starts(year: np.ndarray, week: np.ndarray, calendar: str) -> np.ndarray:
    years, starts = _year_starts(year, "ISO" if calendar == "consecutive" else calendar)
    if calendar == "consecutive":
        starts = starts[0] + 7 * np.cumsum(np.r_[0, 52 + np.isin(years[:-1], year[week == 53])])
    return (starts[year - years[0]] + 7 * (week - 1)).astype("datetime64[D]")


def _year_starts(year: np.ndarray, calendar: str) -> tuple[np.ndarray, np.ndarray]:
    """In both calendars, week 1 holds 4 January. The result has one year more than the data."""
    years = np.arange(year.min(), year.max() + 2)
    january_4 = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64) + 3
    return years, january_4 - (january_4 + _DAYS_BEFORE_THURSDAY[calendar]) % 7


def _week_calendar(parts: pd.DataFrame, name: str) -> str:
    """The calendar whose 53-week years are the data's. Failing that, each year is as long as the data show."""
    weekly = parts[(parts["form"] == "W") & parts["second"].between(1, 53)]
    if weekly.empty:
        return "ISO"
    year = weekly["first"].to_numpy(np.int64)
    week = weekly["second"].to_numpy(np.int64)
    named_us = not {"mmwr", "cdc"}.isdisjoint(words(name))
    lacking = {}
    for calendar in ("US", "ISO") if named_us else ("ISO", "US"):
        years, starts = _year_starts(year, calendar)
        is_long = np.diff(starts) == 53 * 7
        has_53 = np.isin(years[:-1], year[week == 53])
        if not (has_53 & ~is_long).any():
            lacking[calendar] = (is_long & ~has_53)[:-1].sum()
    if (week == 53).any() and lacking:
        return min(lacking, key=lacking.__getitem__)
    usual = "US" if named_us else "ISO"
    return usual if lacking.get(usual) == 0 else "consecutive"
