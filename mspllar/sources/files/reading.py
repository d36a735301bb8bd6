"""The steps of reading a file, in order."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from mspllar.errors import AmbiguousFileError, DataWarning, InputError
from mspllar.sources.files import roles, timeline
from mspllar.sources.files.date_columns import find_dates
from mspllar.sources.files.dates import Dates
from mspllar.sources.files.decoding import Source, decode, load_bytes
from mspllar.sources.files.delimited import read_delimited
from mspllar.sources.files.layout import Layout, find_table
from mspllar.sources.files.names import as_labels, find_name
from mspllar.sources.files.numbers import STORED_SUFFIX, is_missing
from mspllar.sources.files.options import Findings, ReadOptions
from mspllar.sources.files.wording import listed, rows_named
from mspllar.sources.files.workbook import Workbook, is_workbook
from mspllar.sources.frequency import frequency_of, period_label

_PREVIEW_ROWS = 20
_DETECT = ReadOptions()


@dataclass(frozen=True, eq=False)
class Table:
    """A file's data on one gap-free index, with how it was read and what was done to it."""

    counts: pd.Series | None
    covariates: pd.DataFrame
    exposure: pd.Series | None
    options: ReadOptions
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Preview:
    """A file's first rows as text, by row number, with the options that could be detected."""

    columns: tuple[str, ...]
    sheets: tuple[str, ...]
    rows: pd.DataFrame
    options: ReadOptions


def read_table(source: Source, options: ReadOptions = _DETECT, *, name: str = "") -> Table:
    """Read a CSV, text or Excel file. The format is told from the content; `name` only labels errors."""
    findings = Findings(options)
    with _naming(name):
        layout, _, doubtful_sheets = _open(source, findings)
        if doubtful_sheets:
            raise AmbiguousFileError(
                f"Several sheets hold data: {listed(doubtful_sheets)}. Choose the sheet.",
                "sheet",
                {sheet: f"The sheet {sheet}" for sheet in doubtful_sheets},
            )
        return _interpret(layout, findings)


def read_parts(
    source: Source, split_by: Callable[[pd.DataFrame], str | None], most: int, options: ReadOptions, *, name: str = ""
) -> dict[str, Table]:
    """A table for each sheet, and for each value of the column that `split_by` finds among the cells.

    A file that is all one table has it under "".
    """
    parts: dict[str, Table] = {}
    with _naming(name):
        data = load_bytes(source)
        for sheet in _open(data, Findings(options))[2] or [""]:
            findings = Findings(replace(options, sheet=sheet or options.sheet))
            layout = _open(data, findings)[0]
            cells = layout.cells[~layout.cells.apply(is_missing).all(axis=1)] if len(layout.cells) else layout.cells
            column = None if layout.fault else split_by(cells)
            labels = pd.Series(sheet, cells.index, "str") if column is None else as_labels(cells[column]).fillna(sheet)
            if len(parts) + labels.nunique() > most:
                raise InputError(f"It holds {len(parts) + labels.nunique():,} tables or more, which is too many.")
            for label, rows in list(cells.drop(columns=column or []).groupby(labels, sort=False)) or [("", cells)]:
                with _naming(label):
                    own = Findings(findings.options, [] if parts else findings.notes)
                    name_of_part = f"{label} ({sheet})" if label in parts else label
                    parts[name_of_part] = _interpret(layout._replace(cells=rows), own)
    return parts


def preview(source: Source, options: ReadOptions = _DETECT, *, name: str = "") -> Preview:
    """The start of a file's table, even where `read_table` would refuse its columns, dates or values."""
    findings = Findings(options)
    with _naming(name):
        layout, sheets, _ = _open(source, findings)
    with suppress(InputError):
        _interpret(layout, findings)
    rows = layout.cells.head(_PREVIEW_ROWS)
    if sheets:
        rows = rows.replace(rf"^(-?\d+\.\d+){STORED_SUFFIX}$", r"\1", regex=True)
    return Preview(tuple(rows.columns), sheets, rows, findings.options)


def read_counts(source: Source, **options: Any) -> pd.Series:
    """The counts in a file: floats, NaN where missing, with a PeriodIndex if the file has dates.

    The options are the fields of `ReadOptions`. Whatever was done to the data is told in a `DataWarning`.
    """
    known = [field.name for field in fields(ReadOptions)]
    if unknown := [option for option in options if option not in known]:
        raise InputError(f"Unknown option {unknown[0]!r}. The options are {', '.join(known)}.")
    chosen = ReadOptions(**options)
    if chosen.kind == "covariates":
        raise InputError("A file of covariates has no counts. Read it with read_table.")
    data = load_bytes(source)
    table = read_table(data, chosen)
    if table.counts is None:
        # Insisting on counts brings out the row and the reason.
        table = read_table(data, replace(chosen, kind="counts"))
    if table.notes:
        warnings.warn(" ".join(table.notes), DataWarning, stacklevel=2)
    return table.counts


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if name:
            error.args = (f"{name}: {error}",)
        raise


def _open(source: Source, findings: Findings) -> tuple[Layout, tuple[str, ...], list[str]]:
    """The table, all sheet names, and the sheets to choose among if the table is only the first of them."""
    data = load_bytes(source)
    if not is_workbook(data):
        return find_table(read_delimited(decode(data, findings), findings), findings), (), []
    book, wanted = Workbook(data), findings.options.sheet
    sheets = book.data_sheets() if wanted is None else [find_name(wanted, book.names, "sheet")]
    if len(sheets) == 1:
        findings.settle(sheet=sheets[0])
    return find_table(book.grid(sheets[0]), findings), book.names, sheets if len(sheets) > 1 else []


def _interpret(layout: Layout, findings: Findings) -> Table:
    if layout.fault:
        raise InputError(layout.fault)
    cells = layout.cells
    dates = find_dates(cells, findings)
    if dates is None:
        if findings.options.kind == "events":
            raise InputError("Events need dates to be counted by. Choose the date column.")
        cells = _undated_rows(layout, findings)
        values = roles.read_values(cells, roles.numeric_columns(cells, findings), findings)
        return _as_table(timeline.without_dates(values, findings), findings)

    known = dates.days.notna()
    if not known.all():
        findings.notes.append(f"Rows with an unknown date were left out: {rows_named(cells.index[~known])}.")
        cells, dates = cells[known], Dates(dates.days[known], dates.resolution)
    numeric = roles.numeric_columns(cells, findings)
    if roles.holds_events(cells, numeric, dates.days, findings):
        return _event_table(cells, dates, findings)
    values = roles.read_values(cells, numeric, findings)
    return _as_table(timeline.by_period(values, dates, findings), findings)


def _undated_rows(layout: Layout, findings: Findings) -> pd.DataFrame:
    """With no dates to show a gap, an empty row may be one. In a lone column that is how a missing value is saved."""
    cells, empty = layout.cells, layout.empty_rows
    double_spaced = not (np.diff(cells.index) == 1).any()
    if empty.empty or double_spaced:
        return cells
    if cells.shape[1] > 1:
        findings.notes.append(f"Empty rows were skipped: {rows_named(empty)}. To mark a missing period, write NA.")
        return cells
    findings.notes.append(f"Empty rows were read as missing: {rows_named(empty)}. If they are spacing, remove them.")
    return cells.reindex(cells.index.union(empty), fill_value="")


def _event_table(cells: pd.DataFrame, dates: Dates, findings: Findings) -> Table:
    findings.settle(kind="events", exposure_column="")
    weights = pd.Series(1.0, index=cells.index, name="events")
    if findings.options.count_column:
        weights = roles.read_values(cells, [], findings).iloc[:, 0].round()
    counts = timeline.count_events(weights.reset_index(drop=True), dates, findings)
    return Table(counts, pd.DataFrame(index=counts.index), None, findings.options, tuple(findings.notes))


def _as_table(values: pd.DataFrame, findings: Findings) -> Table:
    options = findings.options
    counts = values.pop(options.count_column).round() if options.count_column else None
    exposure = values.pop(options.exposure_column) if options.exposure_column else None
    missing = values.index[values.isna().all(axis=1) if counts is None else counts.isna()]
    if len(missing):
        labels = [period_label(period) for period in (missing if options.date_column else missing + 1)[:5]]
        more = " and others" if len(missing) > len(labels) else ""
        noun = frequency_of(values.index).noun + (" is" if len(missing) == 1 else "s are")
        findings.notes.append(f"{len(missing):,} {noun} missing (not zero): {listed(labels)}{more}.")
    return Table(counts, values, exposure, options, tuple(findings.notes))
