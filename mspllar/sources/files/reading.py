"""The steps of reading a file, in order."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, fields, replace
from typing import Any

import pandas as pd

from mspllar.errors import AmbiguousFileError, DataWarning, InputError
from mspllar.sources.files.decoding import Source, decode, load_bytes
from mspllar.sources.files.delimited import read_delimited
from mspllar.sources.files.formats import decompressed, from_zip, refuse_known_formats, tables_in_zip
from mspllar.sources.files.interpretation import Table, interpret
from mspllar.sources.files.layout import Layout, find_table
from mspllar.sources.files.names import as_labels, find_name, is_code_name, is_group_name
from mspllar.sources.files.numbers import STORED_SUFFIX, is_missing
from mspllar.sources.files.options import Findings, ReadOptions
from mspllar.sources.files.roles import numeric_columns, text_columns
from mspllar.sources.files.selection import labels_of
from mspllar.sources.files.typed_tables import is_typed_table, read_typed_table
from mspllar.sources.files.wording import listed
from mspllar.sources.files.workbook import Workbook, is_workbook

_PREVIEW_ROWS = 20
_MOST_LABELS = 1_000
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


def read_table(source: Source, options: ReadOptions = _DETECT, *, name: str = "") -> Table:
    """Read a text, Excel, Parquet or Stata file, packed or not. The content tells which; `name` labels errors."""
    findings = Findings(options)
    with _naming(name):
        layout, _, doubtful_sheets = _open(source, findings)
        if doubtful_sheets:
            raise AmbiguousFileError(
                f"Several sheets hold data: {listed(doubtful_sheets)}. Choose the sheet.",
                "sheet",
                {sheet: f"Read {sheet}" for sheet in doubtful_sheets},
            )
        return interpret(layout, findings)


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
                    parts[name_of_part] = interpret(layout._replace(cells=rows), own)
    return parts


def preview(source: Source, options: ReadOptions = _DETECT, *, name: str = "") -> Preview:
    """The start of a file's table, even where `read_table` would refuse its columns, dates or values."""
    findings = Findings(options)
    with _naming(name):
        layout, sheets, _ = _open(source, findings)
    with suppress(InputError):
        interpret(layout, findings)
    rows = layout.cells.head(_PREVIEW_ROWS)
    if findings.options.separator is None:
        rows = rows.replace(rf"^(-?\d+\.\d+){STORED_SUFFIX}$", r"\1", regex=True)
    choices = _label_choices(layout.cells, findings), tuple(findings.keys), findings.series_names
    return Preview(tuple(rows.columns), sheets, rows, findings.options, *choices)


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
    source : a path, an open file or bytes.
    options : the fields of `ReadOptions`. `where` picks one of several series, and `cumulative=True` turns a
        running total into counts.

    Examples
    --------
    >>> text = b"year,area,cases\\n2020,North,3\\n2020,South,4\\n2021,North,1\\n2021,South,5\\n"
    >>> [read_counts(text, where={"area": each}).tolist() for each in ("North", "*")]
    [[3.0, 1.0], [7.0, 6.0]]
    """
    known = [each.name for each in fields(ReadOptions)]
    if unknown := [option for option in options if option not in known]:
        raise InputError(f"Unknown option {unknown[0]!r}. The options are {', '.join(known)}.")
    chosen = ReadOptions(**options)
    if chosen.kind == "covariates":
        raise InputError("A file of covariates has no counts. Read it with read_table.")
    table = read_with_counts(source, chosen)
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


def _grid(data: bytes, findings: Findings) -> tuple[pd.DataFrame, tuple[str, ...], list[str]]:
    """The cells, all sheet names, and the sheets to choose among if the cells are only the first's."""
    data, wanted = decompressed(data), findings.options.sheet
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
    book, wanted = Workbook(data), findings.options.sheet
    sheets = book.data_sheets() if wanted is None else [find_name(wanted, book.names, "sheet")]
    if len(sheets) == 1:
        findings.settle(sheet=sheets[0])
    return book.grid(sheets[0]), book.names, sheets if len(sheets) > 1 else []


def _open(source: Source, findings: Findings) -> tuple[Layout, tuple[str, ...], list[str]]:
    grid, sheets, doubtful = _grid(load_bytes(source), findings)
    return find_table(grid, findings), sheets, doubtful


def _label_choices(cells: pd.DataFrame, findings: Findings) -> dict[str, tuple[str, ...]]:
    """The columns that rows could be chosen by, those that tell series apart first."""
    amounts = [name for name in numeric_columns(cells, findings) if not (is_code_name(name) or is_group_name(name))]
    texts = text_columns(cells, amounts, findings)
    grouping = [name for name in texts if 1 < cells[name].nunique() <= min(len(cells) / 2, _MOST_LABELS)]
    columns = dict.fromkeys([*findings.keys, *(findings.options.where or ()), *grouping])
    return {name: tuple(labels_of(cells[name]).unique()) for name in columns if name in cells}
