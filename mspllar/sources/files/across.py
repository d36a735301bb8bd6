"""Tables whose periods run across the columns, turned into a row for each value."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.limits import MAX_ROWS
from mspllar.sources.files import names
from mspllar.sources.files.date_columns import unit_within_year
from mspllar.sources.files.grid import listed, sample
from mspllar.sources.files.numbers import MISSING, is_missing, is_numeric, looks_like_number
from mspllar.sources.files.options import Findings
from mspllar.sources.files.spellings import SPLIT_YEAR, looks_like_date, split_date

_YEAR = r"(?:1[5-9]|2[01])\d\d"
_MARKED = re.compile(r"(.*?\d)(?: ?[(\[].{1,12}[)\]]| ?[*†¹²³]+| ?[per]|\.0)")  # such as 2020 (p) and 1990 [YR1990]
_STUBBED = re.compile(r"(\D+?)[ _.]?(\d.*)")
_SURE_RUN = 4
_MOST_GROUP_ROWS = 3
_MOST_TITLES = 30
_UNIT_NAMES = {"M": "Month", "Q": "Quarter", "W": "Week"}


class Across(NamedTuple):
    """Where the stacked values came from."""

    keys: tuple[str, ...]  # the new columns, which hold what the headings said
    places: dict[tuple[str, ...], int]  # by their cells, the column of the file

    def places_of(self, rows: pd.DataFrame) -> list[int]:
        return [self.places[each] for each in zip(*(rows[name].tolist() for name in self.keys), strict=True)]


class Stacked(NamedTuple):
    cells: pd.DataFrame
    labels: tuple[str, ...] = ()  # the columns that named the rows
    keys: tuple[str, ...] = ()
    headings: Mapping[str, tuple[str, ...]] = MappingProxyType({})  # by stacked column, its cells under the keys


def _is_period(text: str) -> bool:
    return bool(re.fullmatch(rf"{_YEAR}(?:0[1-9]|1[0-2])?", text)) or looks_like_date(text)


@lru_cache(maxsize=8192)
def _stub_and_period(cell: str) -> tuple[str, str]:
    """Such as ('cases', '2020') for cases_2020. The period is '' if the heading names none."""
    text = marked[1] if (marked := _MARKED.fullmatch(cell)) else cell
    if _is_period(text):
        return "", text
    for cut in [found.start() for found in re.finditer(" ", text)][-3:-1]:
        if looks_like_date(text[cut:]):  # such as "North January 2020"
            return text[:cut], text[cut + 1 :]
    stubbed = _STUBBED.fullmatch(text)
    return (stubbed[1], stubbed[2]) if stubbed and _is_period(stubbed[2]) else ("", "")


def periods_in(row: Sequence[str]) -> dict[int, str]:
    """By position, if the row's periods are in step, and distinct or repeated under other names."""
    periods = {at: period for at, cell in enumerate(row) if (period := _stub_and_period(cell)[1])}
    after_labels = [cell for cell in row[min(periods, default=0) :] if cell]
    distinct = set(periods.values())
    named = {_stub_and_period(row[at]) for at in periods}
    if len(named) < max(2, len(periods), len(after_labels) / 2) or len(distinct) < min(len(named), _SURE_RUN):
        return {}
    if all(map(str.isdecimal, periods.values())):
        numbers = np.sort([*map(int, distinct)])
        step = np.median(np.diff(numbers))
        return (
            periods if step == 1 or (step in (5, 10) and len(numbers) >= _SURE_RUN and not (numbers % 5).any()) else {}
        )
    return periods


def with_groups_from_above(grid: pd.DataFrame, number: int, header: list[str]) -> list[str]:
    """Names that repeat take the headings that span them, if that tells them apart."""
    cells = pd.Series(header, dtype="str")
    at = grid.index.get_loc(number)
    repeated = cells[cells.ne("") & cells.duplicated(keep=False)]
    if len(repeated) and _is_period(repeated.iloc[0]):
        repeated = cells[cells.map(_is_period)]
    for above in range(at - 1, max(at - 1 - _MOST_GROUP_ROWS, -1), -1) if len(repeated) else []:
        spanning = grid.iloc[above].replace("", None).ffill().fillna("")[repeated.index]
        if spanning.nunique() > 1 and not spanning.str.fullmatch(_YEAR).all():
            repeated = (spanning + " " + repeated).str.strip()
        if repeated.is_unique:
            return cells.mask(cells.index.isin(repeated.index), repeated).tolist()
    return header


def header_in(grid: pd.DataFrame, number: int) -> list[str]:
    """The row's names, with whatever the rows above add to them."""
    return with_groups_from_above(
        grid, number, with_years_from_above(grid, number) or grid.loc[number].dropna().tolist()
    )


def with_years_from_above(grid: pd.DataFrame, number: int) -> list[str] | None:
    """A row of months or quarters under a row of years, as one row of periods."""
    at = grid.index.get_loc(number)
    above = grid.iloc[max(at - 1, 0)].fillna("")
    row = grid.iloc[at].fillna("")
    years = above.where(above.str.fullmatch(_YEAR)).ffill()
    dated = years.notna() & row.ne("")
    if at == 0 or dated.sum() < _SURE_RUN or not unit_within_year(row[dated].rename("")):
        return None
    joined = years[dated] + " " + row[dated]
    return row.mask(row.eq("") & years.isna(), above).mask(dated & joined.map(looks_like_date), joined).tolist()


def period_header(top: pd.DataFrame, first_data: int, types: list[str]) -> int:
    """The number of the row, among those up to the first of data, that holds periods over numbers; else 0."""
    earlier_names = False
    for number in top.index[top.index <= first_data + 1]:
        row = top.loc[number].tolist()
        periods = periods_in(header_in(top, number))
        over_numbers = periods and all(types[at] in ("number", "") for at in periods)
        doubtful = earlier_names or number > first_data or (0 in periods and not any(map(names.is_time_name, row)))
        if over_numbers and (len(periods) >= _SURE_RUN or not doubtful):
            later = top.index[top.index > number]
            return later[0] if len(later) and with_years_from_above(top, later[0]) else number
        earlier_names = earlier_names or all(cell for cell, kind in zip(row, types, strict=True) if kind)
    return 0


def widest_period_header(top: pd.DataFrame) -> int:
    """A run of periods over numbers that is wider than all above it, though a title with a number came first."""
    widths = top.head(_MOST_TITLES).ne("").sum(axis=1)
    for number in widths.index[widths >= _SURE_RUN][:_MOST_GROUP_ROWS]:
        periods = periods_in(header_in(top, number))
        below = top.loc[number + 1 :, list(periods)].head(_MOST_TITLES).to_numpy().ravel()
        known = [cell for cell in below if cell.lower() not in MISSING]
        if len(periods) >= _SURE_RUN and sum(map(looks_like_number, known)) > 0.7 * len(known):
            later = top.index[top.index > number]
            return later[0] if with_years_from_above(top, later[0]) else number
    return 0


def _holds_dates(column: pd.Series) -> bool:
    texts = sample(column)
    return bool((texts.map(looks_like_date) | texts.str.fullmatch(_YEAR)).mean() > 0.8)


def _stack(
    cells: pd.DataFrame, headings: Mapping[str, tuple[str, ...]], kept: list[str], new: list[str], findings: Findings
) -> Stacked:
    """`new` names the columns for each part of the `headings`, and last that for the values."""
    if len(cells) * len(headings) > MAX_ROWS:
        raise InputError(f"The table is over the limit of {MAX_ROWS:,} values. Remove the rows that are not needed.")
    stacked = cells[kept].iloc[np.repeat(np.arange(len(cells)), len(headings))]
    *keys, value = (f"{name} (2)" if name in kept else name for name in new)
    for name, parts in zip(keys, zip(*headings.values(), strict=True), strict=True):
        stacked[name] = pd.array(np.tile(parts, len(cells)), dtype="str")
    stacked[value] = pd.array(cells[list(headings)].to_numpy().ravel(), dtype="str")
    # Most years have no 53rd week, and tables put a dash there.
    weeks = [name for name in stacked.columns[:-1] if names.calendar_unit(name) == "W"]
    no_such_week = is_missing(stacked[value]) & (stacked[weeks[0]].str.contains("53") if weeks else False)
    present = stacked[value].ne("") | bool(findings.options.blank_is_zero)
    return Stacked(stacked[(present & ~no_such_week).to_numpy()], (*kept, *keys[:-1]), tuple(keys), headings)


def _label_columns(others: pd.DataFrame, before: pd.Index, findings: Findings) -> list[str]:
    """Words, parts of a date and codes. Other numbers, such as a total for the row, belong to no period."""
    filled = [name for name in others if others[name].ne("").any()]
    numbers = [name for name in filled if is_numeric(others[name])]
    dropped = [name for name in numbers if not (names.calendar_unit(name) or names.is_code_name(name))]
    if len(dropped) == len(filled) and len(before) and before[0] in dropped:
        dropped.remove(before[0])
    if dropped:
        findings.notes.append(f"Columns that belong to no period were left out: {listed(dropped)}.")
    return [name for name in filled if name not in dropped]


def _counts_time(column: pd.Series) -> bool:
    return is_numeric(column) or bool(unit_within_year(column.rename("")))


def _periods_stacked(cells: pd.DataFrame, findings: Findings) -> Stacked | None:
    headings = {cells.columns[at]: period for at, period in periods_in(list(cells)).items()}
    if not headings:
        return None
    others = cells.drop(columns=list(headings))
    dated = [name for name in others if _holds_dates(others[name])]
    if any(others[name].nunique() > max(1, len(cells) / 2) for name in dated):
        return None
    if any(names.is_count_name(name) and is_numeric(others[name]) for name in others):
        return None
    stubs = {_stub_and_period(name)[0] for name in headings}
    if unknown := [name for name, period in headings.items() if split_date(period).form == "unknown"]:
        findings.notes.append(f"Columns for an unknown period were left out: {listed(unknown)}.")
        headings = {name: period for name, period in headings.items() if name not in unknown}
    if not headings:
        return None
    value = next(iter(stubs)) if len(stubs) == 1 and len(min(stubs)) > 2 else "Value"
    before = cells.columns[: cells.columns.get_loc(next(iter(headings)))]
    kept = _label_columns(others.drop(columns=dated), before, findings)
    unit = "Year" if all(re.fullmatch(_YEAR, each) for each in headings.values()) else "Date"
    findings.notes.append(f"The {len(headings):,} columns from {next(iter(headings))!r} on were read as periods.")
    # The corner cell often describes the periods to its right, and not the labels below it.
    if kept and names.is_time_name(corner := kept[0]) and not _counts_time(cells[corner]) and "Series" not in cells:
        cells = cells.rename(columns={corner: "Series"})
        kept = ["Series", *kept[1:]]
        unit = corner if names.names_period_end(corner) else unit
    cells = cells[~cells.apply(is_missing).all(axis=1)]  # such as a row of dashes under the header
    is_heading = cells[list(headings)].eq("").all(axis=1)
    if len(kept) > 1 and cells.loc[~is_heading, kept].duplicated().any():
        cells = cells.assign(**{name: cells[name].replace("", None).ffill().fillna("") for name in kept[:-1]})
    if kept and is_heading.any() and cells.loc[~is_heading, kept].duplicated().any() and "Group" not in cells:
        groups = cells[kept[0]].where(is_heading).ffill().fillna("")
        cells = cells.assign(Group=groups)[~is_heading]
        kept = ["Group", *kept]
    if len(set(headings.values())) < len(headings):
        grouped = {name: _stub_and_period(name) for name in headings}
        return _stack(cells, grouped, kept, ["Column group", unit, value], findings)
    return _stack(cells, {name: (period,) for name, period in headings.items()}, kept, [unit, value], findings)


def holds_years(column: pd.Series) -> bool:
    return bool(column.iloc[0] and column.str.fullmatch(rf"{_YEAR}|{SPLIT_YEAR}|").all())


def _seasons_stacked(cells: pd.DataFrame, findings: Findings) -> Stacked | None:
    """A row for each year, and a column for each month, quarter or week."""
    for unit, lengths in (("M", (12,)), ("Q", (4,)), ("W", (52, 53))):
        seasons = [name for name in cells if names.season_unit(name) == unit]
        leading = [name for name in cells.columns[:6] if name not in seasons] if len(seasons) in lengths else []
        if year := next((name for name in leading if holds_years(cells[name])), None):
            others = cells.drop(columns=[year, *seasons])
            kept = _label_columns(others, cells.columns[:0], Findings(findings.options))
            table = others[kept].assign(Year=cells[year].replace("", None).ffill()).join(cells[seasons])
            findings.notes.append(f"The {_UNIT_NAMES[unit].lower()} columns were joined into one series.")
            found = _stack(
                table, {name: (name,) for name in seasons}, [*kept, "Year"], [_UNIT_NAMES[unit], "Value"], findings
            )
            return found._replace(labels=tuple(kept))
    return None


def stacked(cells: pd.DataFrame, findings: Findings) -> Stacked:
    if cells.empty:
        return Stacked(cells)
    return _seasons_stacked(cells, findings) or _periods_stacked(cells, findings) or Stacked(cells)
