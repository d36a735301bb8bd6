"""From a table's cells to series on one calendar."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mspllar.errors import AmbiguousFileError, InputError
from mspllar.sources.book import ALL_LOANS, Book
from mspllar.sources.breakdown import Breakdown
from mspllar.sources.files import checking, events, names, roles, running_totals, spans, timeline
from mspllar.sources.files.date_columns import NoCalendarError, find_dates
from mspllar.sources.files.dates import Dates
from mspllar.sources.files.grid import listed, rows_named
from mspllar.sources.files.layout import Layout
from mspllar.sources.files.loans import read_loans
from mspllar.sources.files.options import Findings, ReadOptions
from mspllar.sources.files.panels import Panel, are_period_numbers, fewest_keys, filled_down, find_keys, undated_clock
from mspllar.sources.files.selection import Where, labels_of, matching, rows_where, spelled_as_in
from mspllar.sources.periods import frequency_of, period_label, weekdays_of

MISSING_NOTE = "missing (not zero)"


@dataclass(frozen=True, eq=False)
class Table:
    """A file's data on one gap-free index, with how it was read and what was done to it.

    `summary` gives the total and the span in one line, and says where they came from.
    For a list of events, `amounts` has a row for each one counted, and the columns that could say what was at stake.
    Counts that are a sum of rows or columns have those parts as their `breakdown`.
    A table of loans, or of defaults among a number of obligors, has its `book`.
    """

    counts: pd.Series | None
    covariates: pd.DataFrame
    exposure: pd.Series | None
    options: ReadOptions
    notes: tuple[str, ...]
    amounts: pd.DataFrame = field(default_factory=pd.DataFrame)
    summary: str = ""
    breakdown: Breakdown | None = None
    book: Book | None = None


def interpret(layout: Layout, findings: Findings) -> Table:
    table = _read(layout, findings)
    return replace(table, summary=checking.summary(table.counts, table.covariates, layout, findings))


def _read(layout: Layout, findings: Findings) -> Table:
    if layout.fault:
        raise layout.fault
    if not layout.across and (loans := read_loans(layout.cells, findings)):
        return _split(loans[0], findings, loans[1])
    layout = _with_printed_once_filled(layout, findings)
    where = spelled_as_in(layout.cells, Where(findings.options.where or ()))
    findings.settle(where=where or None)
    cells, dates = _dated_rows(layout, where, findings)
    numeric = [name for name in roles.numeric_columns(cells, findings) if name not in (*layout.labels, *where)]
    when = _clock(cells) if dates is None else dates.days
    keys = findings.keys = _keys(cells, when, numeric, layout.labels, findings)
    labels = pd.DataFrame({name: labels_of(cells[name]) for name in dict.fromkeys([*keys, *where])}, cells.index)

    if dates is None and findings.options.kind == "events":
        raise InputError("Events need dates to be counted by. Choose the date column.")
    if when is not None and keys and not _counts_rows(cells, numeric, findings):
        clock = [when.name] if dates is None else []
        if (
            not (columns := [name for name in numeric if name not in (*keys, *clock)])
            and not findings.options.count_column
        ):
            raise InputError("No column holds numbers to use. Check the separator and the header row.")
        panel = Panel(cells, labels, when, columns, findings)
        values = (panel.every_series if findings.options.kind == "covariates" else panel.chosen_series)(where)
        if dates is None and are_period_numbers(values.index.to_series()):
            values = _with_gaps(values, values.index, findings)
        dates = dates and Dates(pd.Series(values.index), dates.resolution)
        return _as_table(values.reset_index(drop=True), dates, findings)
    if dates and (keys or events.holds_events(cells, numeric, dates.days, findings)):
        return _split(events.count_events(cells, numeric, labels, dates, where, findings), findings)
    chosen = matching(labels, where).to_numpy()
    findings.chosen = where
    dates = dates and Dates(dates.days[chosen], dates.resolution)
    findings.used = cells[chosen]
    values = roles.read_values(cells[chosen], numeric, findings)
    roles_taken = *findings.options.count_columns, findings.options.exposure_column
    if dates is None and when is not None and when.name not in roles_taken and are_period_numbers(when[chosen]):
        values = _with_gaps(values, pd.Index(when[chosen]), findings)
    return _as_table(values, dates, findings)


def _with_gaps(values: pd.DataFrame, numbers: pd.Index, findings: Findings) -> pd.DataFrame:
    """A row for every number from the lowest to the highest, in the parts too."""
    every = pd.RangeIndex(int(numbers.min()), int(numbers.max()) + 1)
    absent = 0.0 if findings.absent_is_zero and not findings.options.cumulative else np.nan
    filled = values.set_axis(numbers).reindex(every)
    if findings.count_name:
        filled.loc[~every.isin(numbers), findings.count_name] = absent
    if findings.parts:
        findings.parts = findings.parts.mapped(lambda table: table.set_axis(numbers).reindex(every, fill_value=absent))
    return filled


def _clock(cells: pd.DataFrame) -> pd.Series | None:
    """Without dates, the period of each row, if a column numbers or names it."""
    if (name := undated_clock(cells)) is None:
        return None
    numbers = pd.to_numeric(cells[name], errors="coerce")
    return numbers if numbers.notna().all() else pd.Series(pd.factorize(cells[name])[0], cells.index, name=name)


def _keys(
    cells: pd.DataFrame, when: pd.Series | None, numeric: list[str], known: tuple[str, ...], findings: Findings
) -> list[str]:
    """The columns that tell several series apart. `known` are those that named the rows of a wide table."""
    if when is None or not when.duplicated().any():
        return []
    if known := tuple(name for name in known if name not in findings.options.date_columns):
        return fewest_keys(cells[list(known)].apply(labels_of), when)
    if when.dtype.kind == "M" and not events.evenly_spaced(when):
        return []
    given = [names.plain(name) for name in (*findings.options.count_columns, findings.options.exposure_column or "")]
    labels = [*roles.text_columns(cells, numeric, findings), *(findings.options.where or ())]
    values = [name for name in numeric if name != when.name]
    keys = find_keys(cells, when, [name for name in dict.fromkeys(labels) if name != when.name], values)
    return [] if any(names.plain(key) in given for key in keys) else keys


def _counts_rows(cells: pd.DataFrame, numeric: list[str], findings: Findings) -> bool:
    """Whether the user wants the rows counted, though they look like several series."""
    options = findings.options
    if options.kind == "events" and options.count_column is None:
        if counts := [*filter(names.mentions_count, numeric)]:
            raise events.weight_question(f"Each row has a number in {listed(counts)}.", counts)
        return True
    return options.count_column == "" and options.kind in (None, "events")


def _with_printed_once_filled(layout: Layout, findings: Findings) -> Layout:
    """Empty labels and dates take the value above them, if that makes the table one of several series."""
    gappy = layout.cells.loc[:, layout.cells.eq("").any()]
    filled = filled_down(layout.cells, gappy.columns.drop(roles.numeric_columns(gappy, findings)).tolist())
    if filled is layout.cells:
        return layout
    with suppress(InputError):
        keys = []
        for cells in (layout.cells, filled):
            trial = Findings(findings.options)
            trial.settle(where=None)
            rows, dates = _dated_rows(layout._replace(cells=cells), Where(), trial)
            found = _keys(rows, dates and dates.days, roles.numeric_columns(rows, trial), layout.labels, trial)
            distinct = dates and not rows[found].assign(**{"": dates.days.array}).duplicated().any()
            keys.append(found if distinct else [])
        if keys[1] and not keys[0]:
            return layout._replace(cells=filled)
    return layout


def _without_calendar(cells: pd.DataFrame, problem: NoCalendarError, findings: Findings) -> None:
    """Series of several frequencies may share the columns for a year and a period within it."""
    labels = roles.text_columns(cells, roles.numeric_columns(cells, findings), findings)
    clock = [name for name in cells if names.calendar_unit(name)]
    for name in labels if cells.duplicated(clock).any() else []:
        if cells[name].nunique() <= len(cells) / 2 and not cells.duplicated([name, *clock]).any():
            choices = {
                Where(findings.options.where or ()).choosing(name, each): each
                for each in labels_of(cells[name]).unique()
            }
            message = f"The file holds a series for each {name!r}: {listed(choices.values())}. Choose one."
            raise AmbiguousFileError(message, "where", choices)
    findings.settle(date_column="")
    findings.notes.append(f"{problem}, so the rows were read in order, without dates.")


def _dated_rows(layout: Layout, where: Where, findings: Findings) -> tuple[pd.DataFrame, Dates | None]:
    cells = layout.cells
    dates = None
    try:
        try:
            dates = find_dates(cells, findings)
        except InputError:
            if not where:
                raise
            cells = rows_where(cells, where)  # agencies put annual and monthly series in one file
            dates = find_dates(cells, findings)
    except NoCalendarError as problem:
        _without_calendar(cells, problem, findings)
    if dates is None:
        return (cells if where else _undated_rows(layout, findings)), None
    known = dates.days.notna().to_numpy()
    unknown = ~known & ~np.asarray(dates.other_lengths)
    if unknown.any():
        findings.notes.append(f"Rows with an unknown date were left out: {rows_named(cells.index[unknown].unique())}.")
    return cells[known], Dates(dates.days[known], dates.resolution)


def _undated_rows(layout: Layout, findings: Findings) -> pd.DataFrame:
    """With no dates to show a gap, an empty row may be one. In a lone column that is how a missing value is saved."""
    cells = layout.cells
    empty = layout.empty_rows
    double_spaced = not (np.diff(cells.index) == 1).any()
    if empty.empty or double_spaced:
        return cells
    if cells.shape[1] > 1:
        findings.notes.append(f"Empty rows were skipped: {rows_named(empty)}. To mark a missing period, write NA.")
        return cells
    findings.notes.append(f"Empty rows were read as missing: {rows_named(empty)}. If they are spacing, remove them.")
    return cells.reindex(cells.index.union(empty), fill_value="")


def _in_periods(values: pd.DataFrame, dates: Dates | None, findings: Findings) -> pd.DataFrame:
    values = timeline.without_dates(values, findings) if dates is None else timeline.by_period(values, dates, findings)
    if count := findings.count_name:
        values[count] = running_totals.as_counts(values[count].round(), findings)
    values = values if dates is None else timeline.at_chosen_frequency(values, findings)
    if count:
        values[count] = values[count].where(values[count] >= 0)
    return values


def _parts_in_periods(parts: Breakdown, dates: Dates | None, findings: Findings) -> Breakdown:
    """Each part goes the way of the total, whose notes say what that is."""
    size = "time" if names.is_time_at_risk(findings.options.exposure_column or "") else "exposure"
    options = replace(findings.options, cumulative=bool(findings.options.cumulative), count_column="count")
    options = replace(options, exposure_column="" if parts.exposure is None else size)
    found = {}
    for name, counts in parts.counts.items():
        values = pd.DataFrame({"count": counts.to_numpy()})
        if parts.exposure is not None:
            values[size] = parts.exposure[name].to_numpy()
        found[name] = _in_periods(values, dates, Findings(options))
    table = pd.concat(found, axis=1).swaplevel(axis=1)
    return replace(parts, counts=table["count"], exposure=table.get(size))


def _as_table(values: pd.DataFrame, dates: Dates | None, findings: Findings) -> Table:
    as_given = Findings(findings.options)
    values = _in_periods(values, dates, findings)
    try:
        findings.parts = findings.parts and _parts_in_periods(findings.parts, dates, as_given)
    except InputError as error:
        findings.parts = None
        findings.notes.append(f"The parts of the sum cannot be compared. {error}")
    return _split(values, findings)


def _obligors(counts: pd.Series, exposure: pd.Series, parts: Breakdown | None) -> Book | None:
    """The book of counts whose exposure is a number of firms or loans, each of which can default only once."""
    defaults = counts.to_frame(ALL_LOANS)
    sizes = exposure.to_frame(ALL_LOANS)
    if parts and parts.exposure is not None:
        defaults = parts.counts
        sizes = parts.exposure
    is_no_number = (sizes % 1 > 0) | (defaults > sizes)
    if not names.counts_obligors(str(exposure.name)) or is_no_number.any(axis=None):
        return None
    return Book.of_obligors(counts, defaults, sizes)


def _split(values: pd.DataFrame, findings: Findings, book: Book | None = None) -> Table:
    options = findings.options
    count = findings.count_name or (values.columns[0] if options.kind in ("events", "loans") else "")
    values = spans.whole_periods(values, count, findings) if count else values
    counts = values.pop(count) if count else None
    exposure = values.pop(options.exposure_column) if options.exposure_column else None
    if findings.parts:
        findings.parts = spans.with_own_starts(findings.parts, findings).closed_outside_spans()
        counts, exposure = findings.parts.of_those_at_risk(counts, exposure)
    if findings.chosen:
        where = findings.chosen
        if summed := [name for name in where if name not in (options.where or ())]:
            findings.notes.append(f"The rows of every {listed(summed)} were added up.")
        single = {name: str(where[name]) for name in where if not where.adds_up(name)}
        measures = [label for name, label in single.items() if names.is_measure_name(name)]
        measures = (len(single) > 1 and [*filter(names.mentions_events, single.values())]) or measures
        if counts is not None and not names.mentions_events(count) and len(measures) == 1:
            counts = counts.rename(measures[0])
    absent = values.isna().all(axis=1) if counts is None else counts.isna()
    if counts is not None and exposure is not None:
        counts = counts.mask(exposure.eq(0) & counts.eq(0))  # nothing could have happened, so it says nothing
        book = book or _obligors(counts, exposure, findings.parts)
    _note_missing(absent, findings)
    notes = tuple(dict.fromkeys(findings.notes))
    return Table(
        counts, values, exposure, findings.options, notes, findings.amounts, breakdown=findings.parts, book=book
    )


def _note_missing(absent: pd.Series, findings: Findings) -> None:
    options = findings.options
    noun = frequency_of(absent.index).noun
    if options.kind == "covariates" and options.frequency == "D" and absent[absent.index.day_of_week > 4].all():
        absent = weekdays_of(absent)
    if not len(missing := absent.index[absent]):
        return
    labels = [period_label(period) for period in (missing if options.date_column else missing + 1)[:5]]
    note = f"{len(missing):,} {noun}{' is' if len(missing) == 1 else 's are'} {MISSING_NOTE}: {listed(labels)}"
    note += " and others." if len(missing) > len(labels) else "."
    if absent.mean() > 0.1 and options.kind != "covariates" and not options.blank_is_zero:
        note += " If an empty cell or an absent row means no events, read blanks as zero (blank_is_zero)."
    findings.notes.append(note)
