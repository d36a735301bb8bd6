"""Which column, or columns, hold the dates."""

import re

import numpy as np
import pandas as pd

from mspllar.errors import AmbiguousFileError, InputError
from mspllar.sources.files import names
from mspllar.sources.files.dates import Dates, dates_from_parts, parse_dates
from mspllar.sources.files.grid import listed, quoted, sample
from mspllar.sources.files.numbers import is_missing
from mspllar.sources.files.options import Findings, ReadOptions
from mspllar.sources.files.spellings import first_years, looks_like_date, respell, split_date
from mspllar.sources.periods import FREQUENCIES

_UNIT_BY_CYCLE_LENGTH = {4: "Q", 12: "M", 52: "W", 53: "W"}
MOSTLY_KNOWN = 0.8


class NoCalendarError(InputError):
    """The periods within a year are not its quarters, months or weeks."""


def dated_columns(cells: pd.DataFrame) -> list[str]:
    return [name for name in cells if _date_form(cells[name], False) not in ("", "Y")]


def find_dates(cells: pd.DataFrame, findings: Findings) -> Dates | None:
    """The date of each row, or None for an undated table."""
    wanted = findings.options.date_column
    if wanted is None:
        columns = _detect_columns(cells, findings)
    else:
        given = [wanted] if isinstance(wanted, str) else wanted
        columns = list(dict.fromkeys(names.find_name(name, cells.columns) for name in given if name != ""))
    findings.settle(date_column=tuple(columns) if len(columns) > 1 else "".join(columns))
    if not columns:
        return None
    return parse_dates(cells[columns[0]], findings) if len(columns) == 1 else _combine(cells[columns], findings)


def unit_within_year(cells: pd.Series) -> str | None:
    """What a column's name, or else labels such as 'Jan' and 'Q1', say that it counts."""
    if unit := names.calendar_unit(str(cells.name)):
        return unit
    units = sample(cells).map(names.season_unit).value_counts()
    varies = cells.nunique() > 1  # M1 in every row names a model, or money
    return units.index[0] if varies and len(units) and units.iloc[0] >= 0.75 * len(sample(cells)) else None


def _ask_about_cycle(cells: pd.DataFrame, year: str) -> None:
    """Beside a year that repeats, a column that runs from 1 to 12 may be months under any name."""
    for name in cells.columns.drop(year) if cells[year].duplicated().mean() > 0.5 else []:
        if cells[name].nunique() not in _UNIT_BY_CYCLE_LENGTH or names.is_group_name(name) or names.is_code_name(name):
            continue
        within = _ordinals(cells[name])
        in_order = not cells[[year, name]].duplicated().any() or (within.diff().abs() <= 1).mean() > 0.7
        if within.min() == 1 and within.max() == within.nunique() and in_order and not names.mentions_count(name):
            noun = FREQUENCIES[_UNIT_BY_CYCLE_LENGTH[within.max()]].noun
            raise AmbiguousFileError(
                f"{name!r} runs from 1 to {within.max():.0f} within each year. Choose the date columns.",
                "date_column",
                {(year, name): f"{name} is the {noun}", year: "The data are annual"},
            )


def _detect_columns(cells: pd.DataFrame, findings: Findings) -> list[str]:
    forms = {name: _date_form(cells[name], name == cells.columns[0] != cells.columns[-1]) for name in cells}
    full = [name for name, form in forms.items() if form not in ("", "Y")]
    years = [name for name, form in forms.items() if form == "Y"]
    # A date that is the same in every row says when the file was made.
    varying = [name for name in full if cells[name].nunique() > 1]
    if varying or (full and not years and names.is_time_name(full[0])):
        return [_choose(cells[varying or full], findings)]

    by_unit = {unit_within_year(cells[name]): name for name in cells.columns[::-1] if not is_missing(cells[name]).all()}
    if not years and not set("MQW").isdisjoint(by_unit):
        years = [name for name in cells if sample(cells[name]).str.fullmatch(r"(?:19|20)\d\d").all()]
    if years:
        year = by_unit["Y"] if by_unit.get("Y") in years else years[0]
        for units in ("MD", ["day of year"], "W", "M", "Q"):
            if all(unit in by_unit for unit in units):
                return [year, *(by_unit[unit] for unit in units)]
        if "cycle" not in by_unit or by_unit["cycle"] == year:
            _ask_about_cycle(cells, year)
            return [year]
        length = _ordinals(cells[by_unit["cycle"]]).max()
        if length in _UNIT_BY_CYCLE_LENGTH:
            return [year, by_unit["cycle"]]
        if not length > 1 or cells[by_unit["cycle"]].equals(cells[year]):
            return [year]
        raise NoCalendarError(f"A year of {length:.0f} periods fits no calendar")
    for name in filter(names.is_time_name, cells.columns):
        if names.DATE_WORDS.issuperset(names.words(name)) and not cells[name].str.fullmatch(r"\d*").all():
            return [name]  # Reading it reports the cell at fault.
        if not cells[name].str.fullmatch("[0-9]{1,4}").all():
            findings.notes.append(f"{name!r} holds no full dates, so the rows were read in order, without dates.")
        break
    return []


def _date_form(cells: pd.Series, is_first: bool) -> str:
    """The usual form of a column's dates, or '' if it holds something else."""
    name = str(cells.name)
    sampled = sample(cells[~is_missing(cells)])
    present = (respell(sampled, Findings(ReadOptions())) if names.is_time_name(name) else sampled).tolist()
    if not present:
        return ""
    if sampled.nunique() > 1 and first_years(sampled) is not None:
        return "Y"
    if sum(map(looks_like_date, present)) > len(present) / 2:
        return "D"
    if not is_first and not names.is_time_name(name):
        return ""
    # Plain numbers are dates only on the word of the column's name, or as a steady run that leads the table.
    forms = pd.Series([split_date(cell, names.calendar_unit(name)).form for cell in present])
    form = forms.mode()[0]
    if form == "unknown" or forms.isin([form, "unknown"]).mean() < 0.9:
        return ""
    if names.is_time_name(name):
        return form
    steps = pd.to_numeric(pd.Series(present[:100]), errors="coerce").diff().dropna()
    steady = len(steps) > 1 and ((steps > 0).all() or (steps < 0).all())
    return form if steady and form != "serial" and (form == "D" or steps.abs().median() == 1) else ""


def _first_known(cells: pd.Series) -> str:
    return quoted(cells[~is_missing(cells)].iloc[0])


def _choose(cells: pd.DataFrame, findings: Findings) -> str:
    """One of several date columns: known in most rows, then plainly named, then named after the event."""
    if cells.shape[1] == 1:
        return cells.columns[0]
    known = cells.apply(lambda column: 1 - (is_missing(column) | column.str.contains("9999")).mean())
    choices = list(known.index[known >= known.max() - 0.05])
    rare = list(known.index[known < MOSTLY_KNOWN])
    defaults = [*filter(names.names_default, cells)]
    if len(defaults) == 1 and all(
        name in defaults or names.names_start(name) or names.names_end(name) for name in choices
    ):
        findings.notes.append(f"Of {cells.shape[1]} columns with dates, {defaults[0]!r} was used.")
        return defaults[0]
    for preferred in (names.DATE_WORDS, names.DATE_WORDS | names.EVENT_WORDS):
        choices = [name for name in choices if preferred.issuperset(names.words(name))] or choices
    # Beside a date that every row has, one that few have may be that of the event.
    is_event = names.EVENT_WORDS.intersection(names.words(choices[0])) or names.names_default(choices[0])
    if not is_event and (rivals := [name for name in rare if name in defaults or names.names_start(choices[0])]):
        choices = [*rivals, *choices]
    if len(choices) > 1 and not _move_together(cells[choices], findings.options):
        raise AmbiguousFileError(
            f"Several columns hold dates: {listed(choices)}. Choose the date column.",
            "date_column",
            {
                name: f"{name}: known in {known[name]:.0%} of the rows, first {_first_known(cells[name])}"
                for name in cells
            },
        )
    findings.notes.append(f"Of {cells.shape[1]} columns with dates, {choices[0]!r} was used.")
    return choices[0]


def _move_together(cells: pd.DataFrame, options: ReadOptions) -> bool:
    """Whether the columns date the same periods, as their first and last days do."""
    try:
        first, *others = (parse_dates(sample(cells[name]), Findings(options)).days for name in cells)
    except InputError:
        return False
    offsets = [(days - first).dt.days for days in others]
    return all(offset.max() - offset.min() <= 3 and offset.count() >= MOSTLY_KNOWN * len(offset) for offset in offsets)


def _ordinal(cell: str) -> float:
    """7 from '7', '07', '7.0', 'M07', 'Week 7' or 'July'."""
    text = names.plain(cell).rstrip(".")
    digits = re.fullmatch(r"(?:[a-z]+\.? ?)?(\d{1,4})(?:[.,]0+)?", text)
    return int(digits[1]) if digits else names.MONTH_NUMBERS.get(text, np.nan)


def _ordinals(cells: pd.Series) -> pd.Series:
    return cells.map({cell: _ordinal(cell) for cell in cells.unique()}).astype(float)


def _calendar_years(year: pd.Series, within: pd.Series, form: str, split: bool, findings: Findings) -> pd.Series:
    """A fiscal year or a season runs through New Year under one label, as the order of its rows shows."""
    order = within.dropna().unique()
    start = order[0] if len(order) else 1
    noun = FREQUENCIES[form].noun
    in_turn = (np.diff(order[order != 53]) < 0).sum() == 1 and 1 in order and order[-1] in (start - 1, 53)
    if start > 1 and len(order) > 3 and in_turn and year[within == 1].iloc[0] == year.iloc[0]:
        # Years that start in spring go by their start, as in Britain and Japan; later ones by their end.
        ends = not split and start > FREQUENCIES[form].per_year / 2
        first = year.iloc[0] - ends
        findings.notes.append(f"Each year runs from {noun} {start:.0f}. The first was taken to start in {first:.0f}.")
        return year + (within < start) - ends
    if split:
        findings.notes.append(f"The {noun}s were dated as if each fiscal year began in January of its first year.")
    return year


def _years_of_weeks(year: pd.Series, week: pd.Series) -> pd.Series:
    """Files often give the calendar year, so that a week 53 in January precedes week 1 of the same year."""
    order = slice(None, None, -1 if year.iloc[0] > year.iloc[-1] else 1)
    rows = pd.DataFrame({"year": year.to_numpy(), "week": week.to_numpy()})[order]
    begins = rows.ne(rows.shift()).any(axis=1)
    now, before, after = (rows[begins].shift(by) for by in (0, 1, -1))
    january = (now.week >= 52) & (after.week == 1) & (after.year == now.year) & (before.year != now.year)
    december = (now.week == 1) & (before.week >= 52) & (before.year == now.year) & (after.year == now.year + 1)
    december &= ~january.shift(fill_value=False)
    return year + (december.astype(int) - january).reindex(rows.index).ffill().sort_index().to_numpy()


def _combine(cells: pd.DataFrame, findings: Findings) -> Dates:
    """Dates from a year column and a month, quarter or week column, or from year, month and day."""
    ranks = {"Y": 0, "D": 2}
    ordered = sorted(cells.columns, key=lambda name: ranks.get(names.calendar_unit(name) or "", 1))
    # Reports often print the year only on its first row.
    cells = cells.assign(**{ordered[0]: cells[ordered[0]].replace("", np.nan).ffill().fillna("")})
    split = first_years(cells[ordered[0]])
    year, within, *day = map(_ordinals, [cells[ordered[0]] if split is None else split, *map(cells.get, ordered[1:])])
    form = "D" if day else unit_within_year(cells[ordered[1]])
    if form == "day of year":
        days = pd.to_datetime((year * 1000 + within).map("{:.0f}".format), format="%Y%j", errors="coerce")
        form = "D"
        year = days.dt.year.where(days.dt.year == year)
        within = days.dt.month
        day = [days.dt.day]
    if not day and form not in ("Q", "M", "W"):
        form = _UNIT_BY_CYCLE_LENGTH.get(within.max())
    if form is None or len(day) > 1:
        raise InputError(
            f"{listed(ordered)} do not make a date. Give a year column with a month, quarter or week column, "
            "or year, month and day."
        )
    if not day:
        year = _years_of_weeks(year, within) if form == "W" else year
        year = _calendar_years(year, within, form, split is not None, findings)
    parts = pd.DataFrame({"form": form, "first": year, "second": within, "third": day[0] if day else 1})
    parts.loc[parts.isna().any(axis=1) | year.between(100, 999), "form"] = ""
    parts.loc[cells.apply(is_missing).any(axis=1) | (year == 9999), "form"] = "unknown"
    written = cells[ordered[0]].str.cat(cells[ordered[1:]], sep=" ").rename(" + ".join(ordered))
    return dates_from_parts(parts.fillna(1), written, findings)
