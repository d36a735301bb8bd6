"""The steps of reading a file, in order."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from mspllar.errors import AmbiguousFileError, DataWarning, InputError
from mspllar.sources.book import Book
from mspllar.sources.files import amounts
from mspllar.sources.files.checking import Marked, doubt, marked
from mspllar.sources.files.delimited import read_delimited
from mspllar.sources.files.formats import (
    Source,
    decode,
    decompressed,
    from_zip,
    load_bytes,
    refuse_known_formats,
    tables_in_zip,
)
from mspllar.sources.files.grid import listed
from mspllar.sources.files.interpretation import Table, interpret
from mspllar.sources.files.layout import Layout, find_table
from mspllar.sources.files.names import find_name, is_code_name, is_group_name
from mspllar.sources.files.numbers import STORED_SUFFIX
from mspllar.sources.files.options import Findings, ReadOptions
from mspllar.sources.files.roles import numeric_columns, text_columns
from mspllar.sources.files.selection import Where, labels_of, rows_where, spelled_as_in
from mspllar.sources.files.spans import question_of_the_end
from mspllar.sources.files.typed_tables import is_typed_table, read_typed_table
from mspllar.sources.files.workbook import Workbook, is_workbook

_PREVIEW_ROWS = 20
_MOST_LABELS = 1_000
_NOT_UNDERSTOOD = (
    "The layout of this file was not understood. Set the header row, or save the table alone, with one row of names "
    "above a row for each period."
)
_DETECT = ReadOptions()


@dataclass(frozen=True, eq=False)
class Preview:
    """A file's first rows as text, by row number, with the options that could be detected."""

    columns: tuple[str, ...]
    sheets: tuple[str, ...]
    rows: pd.DataFrame
    options: ReadOptions
    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # what `where` can choose, by column
    keys: tuple[str, ...] = ()  # those of the columns that tell several series apart
    other_series: tuple[str, ...] = ()  # beside the one chosen
    marked: Marked | None = None  # the file's own cells, and which of them were used


def read_table(source: Source, options: ReadOptions = _DETECT, *, name: str = "") -> Table:
    """Read a text, Excel, Parquet or Stata file, packed or not. The content tells which; `name` labels errors."""
    findings = Findings(options)
    with naming(name):
        layout = _one_table(source, findings)
        try:
            table = interpret(layout, findings)
        except AmbiguousFileError as question:
            # There is no point in asking about the columns of a table that may be the wrong one.
            raise (
                question.option in ("count_column", "cumulative", "kind") and doubt(layout, options, findings)
            ) or question from None
        if question_left := doubt(layout, options, findings):
            raise question_left
        is_open = options.as_of is None and table.counts is not None
        if is_open and (question_left := question_of_the_end(table.counts, table.exposure, table.breakdown)):
            raise question_left
        return table


def each_sheet(data: bytes, options: ReadOptions) -> Iterator[tuple[str, pd.DataFrame, Findings]]:
    """The name and cells of each sheet with data. A file that has only one gives it under ""."""
    if options.sheet is None and is_workbook(data) and not tables_in_zip(data):
        book = Workbook(data)  # opened once, which takes longer than reading a sheet
        for sheet in (sheets := book.data_sheets()):
            yield sheet if len(sheets) > 1 else "", book.grid(sheet), Findings(replace(options, sheet=sheet))
        return
    grid, _, members = _grid(data, findings := Findings(options))
    if not members:
        yield "", grid, findings
    for member in members:
        findings = Findings(replace(options, sheet=member))
        yield member, _grid(data, findings)[0], findings


def preview(source: Source, options: ReadOptions = _DETECT, *, name: str = "") -> Preview:
    """The start of a file's table, even where `read_table` would refuse its columns, dates or values."""
    findings = Findings(options)
    with naming(name):
        layout, sheets, _ = _open(source, findings)
    with suppress(InputError), naming(name):
        interpret(layout, findings)
    rows = layout.cells.head(_PREVIEW_ROWS)
    if findings.options.separator is None:
        rows = rows.replace(rf"^(-?\d+\.\d+){STORED_SUFFIX}$", r"\1", regex=True)
    with naming(name):
        choices = _label_choices(layout.cells, findings), tuple(findings.keys), findings.series_names
        return Preview(tuple(rows.columns), sheets, rows, findings.options, *choices, marked(layout, findings))


def read_with_counts(source: Source, options: ReadOptions, *, name: str = "") -> Table:
    """Where no column looks like counts, insisting on them brings out the question, or the row and the reason."""
    data = load_bytes(source)
    table = read_table(data, options, name=name)
    return table if table.counts is not None else read_table(data, replace(options, kind="counts"), name=name)


def read_counts(source: Source, **options: Any) -> pd.Series:
    """The counts in a file: floats, NaN where missing, with a PeriodIndex if the file has dates.

    Whatever was done to the data is told in a `DataWarning`. A file with several readings raises
    `AmbiguousFileError`, whose `option` and `choices` say how to answer.

    Parameters
    ----------
    source : path, file or bytes
        A path, an open file or bytes.
    **options
        The fields of `ReadOptions`. `where` picks one of several series, and `cumulative=True` turns a running total
        into counts.

    Examples
    --------
    >>> text = b"year,area,cases\\n2020,North,3\\n2020,South,4\\n2021,North,1\\n2021,South,5\\n"
    >>> [read_counts(text, where={"area": each}).tolist() for each in ("North", "*")]
    [[3.0, 1.0], [7.0, 6.0]]
    """
    chosen = ReadOptions.given(options)
    if chosen.kind == "covariates":
        raise InputError("A file of covariates has no counts. Read it with read_table.")
    return _with_warning(read_with_counts(source, chosen)).counts


def read_book(source: Source, **options: Any) -> Book:
    """A lender's loans, for the exposure of a model and for `studies.stress_test`.

    The file has a row for each loan, a row for each loan and period, or a history of ratings. A table of defaults and
    obligors by period is a book too. Notes and questions come as for `read_counts`.

    Parameters
    ----------
    source : path, file or bytes
        A path, an open file or bytes.
    **options
        The fields of `ReadOptions`, such as `as_of` and the roles of the columns.

    Examples
    --------
    >>> read_book(b"year,defaults,firms\\n2022,3,100\\n2023,5,120\\n2024,4,110\\n")
    <Book: 12 defaults, and 106 live obligors; see .loans and .at_risk>
    """
    table = _with_warning(read_with_counts(source, ReadOptions.given(options)))
    if table.book is None:
        raise InputError(f"No loans or obligors were found. Set kind='loans', and name the columns. {table.summary}")
    return table.book


def _with_warning(table: Table) -> Table:
    if table.notes:
        warnings.warn(" ".join([*table.notes, table.summary]), DataWarning, stacklevel=3)
    return table


def amounts_in(source: Source, column: str | None, options: ReadOptions, name: str = "") -> tuple[pd.Series, list[str]]:
    """As `read_amounts`, with the notes."""
    findings = Findings(options)
    with naming(name):
        layout = _one_table(source, findings)
        if layout.fault:
            raise layout.fault
        where = spelled_as_in(layout.cells, Where(options.where or ()))
        cells = rows_where(layout.cells, where)
        return amounts.of_table(cells, numeric_columns(cells, findings), column, findings), findings.notes


def read_amounts(source: Source, column: str | None = None, **options: Any) -> pd.Series:
    """The amounts in a file, one for each case, for `studies.stress_test` to draw from.

    Parameters
    ----------
    source : path, file or bytes
        A path, an open file or bytes. A column such as "cases" can say how many cases each row stands for.
    column : str, optional
        The one with the amounts. If several could be, and none is named, `AmbiguousFileError` lists them.
    **options
        The fields of `ReadOptions`.

    Examples
    --------
    >>> read_amounts(b"firm,liabilities\\nAlpha,120\\nBeta,4500\\n").tolist()
    [120.0, 4500.0]
    """
    found, notes = amounts_in(source, column, ReadOptions.given(options))
    if notes:
        warnings.warn(" ".join(notes), DataWarning, stacklevel=2)
    return found


@contextmanager
def naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if name:
            error.args = (f"{name}: {error}",)
        raise
    except (LookupError, ValueError, TypeError, AttributeError, ArithmeticError) as error:
        # People lay out tables in more ways than any rules foresee.
        raise InputError(f"{name}: {_NOT_UNDERSTOOD}" if name else _NOT_UNDERSTOOD) from error


def _grid(data: bytes, findings: Findings) -> tuple[pd.DataFrame, tuple[str, ...], list[str]]:
    """The cells, all sheet names, and the sheets to choose among if the cells are only the first's."""
    data = decompressed(data)
    wanted = findings.options.sheet
    members = tables_in_zip(data)
    if len(members) < 2:
        return _unpacked_grid(from_zip(data, members[0]) if members else data, findings)
    member = members[0] if wanted is None else find_name(wanted, members, "table in the archive")
    findings.settle(sheet=None)
    grid, _, sheets = _unpacked_grid(from_zip(data, member), findings)
    if sheets:
        raise InputError(f"{member} has several sheets. Unpack the archive and use that workbook.")
    findings.settle(sheet=None if wanted is None else member)
    return grid, tuple(members), members if wanted is None else []


def _unpacked_grid(data: bytes, findings: Findings) -> tuple[pd.DataFrame, tuple[str, ...], list[str]]:
    refuse_known_formats(data)
    if is_typed_table(data):
        findings.settle(header_row=1)
        return read_typed_table(data), (), []
    if not is_workbook(data):
        return read_delimited(decode(data, findings), findings), (), []
    book = Workbook(data)
    wanted = findings.options.sheet
    sheets = book.data_sheets() if wanted is None else [find_name(wanted, book.names, "sheet")]
    if len(sheets) == 1:
        findings.settle(sheet=sheets[0])
    return book.grid(sheets[0]), book.names, sheets if len(sheets) > 1 else []


def _open(source: Source, findings: Findings) -> tuple[Layout, tuple[str, ...], list[str]]:
    grid, sheets, doubtful = _grid(load_bytes(source), findings)
    return find_table(grid, findings), sheets, doubtful


def _one_table(source: Source, findings: Findings) -> Layout:
    layout, _, doubtful_sheets = _open(source, findings)
    if doubtful_sheets:
        raise AmbiguousFileError(
            f"Several sheets hold data: {listed(doubtful_sheets)}. Choose the sheet.",
            "sheet",
            {sheet: f"Read {sheet}" for sheet in doubtful_sheets},
        )
    return layout


def _label_choices(cells: pd.DataFrame, findings: Findings) -> dict[str, tuple[str, ...]]:
    """The columns that rows could be chosen by, those that tell series apart first."""
    amounts = [name for name in numeric_columns(cells, findings) if not (is_code_name(name) or is_group_name(name))]
    texts = text_columns(cells, amounts, findings)
    grouping = [name for name in texts if 1 < cells[name].nunique() <= min(len(cells) / 2, _MOST_LABELS)]
    columns = dict.fromkeys(
        [*findings.keys, *(findings.options.where or ()), *grouping, findings.options.status_column or ""]
    )
    return {name: tuple(labels_of(cells[name]).unique()) for name in columns if name in cells}
