"""Every series of a file at once, as a panel."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import pandas as pd

from mspllar.errors import AmbiguousFileError, DataWarning, InputError
from mspllar.sources.files.count_column import parts_among
from mspllar.sources.files.formats import Source, load_bytes
from mspllar.sources.files.grid import listed
from mspllar.sources.files.interpretation import Table
from mspllar.sources.files.names import find_name
from mspllar.sources.files.options import ReadOptions
from mspllar.sources.files.reading import naming, preview, read_table, read_with_counts
from mspllar.sources.files.selection import Where


def _of_columns(data: bytes, options: ReadOptions, labels: tuple[str, ...]) -> Table:
    if options.count_columns:
        return read_with_counts(data, options)
    if options.kind == "events" and labels:
        raise AmbiguousFileError("Choose the column that names the series.", "by", {each: each for each in labels})
    columns = read_table(data, replace(options, kind="covariates", frequency=None)).covariates
    if len(parts := parts_among(columns)) < 2:
        raise InputError("The file has no two columns of counts of one kind. Name them, or the column of labels (by).")
    table = read_with_counts(data, replace(options, count_column=tuple(parts)))
    left_out = table.covariates.columns
    notes = [f"Left out, as totals or as no counts: {listed(left_out)}."] if len(left_out) else []
    return replace(table, notes=(*table.notes, *notes))


def columns_to_compare(table: Table) -> tuple[str, ...]:
    """Those that could be opened together, where one column was read alone. Empty unless there are several."""
    if table.counts is None or table.breakdown or table.options.where or table.options.kind != "counts":
        return ()
    parts = parts_among(pd.concat([table.counts, table.covariates], axis=1))
    return tuple(parts) if len(parts) > 1 else ()


def read_all_series(data: bytes, by: str | None, options: ReadOptions, *, name: str = "") -> Table:
    """The total, with its `breakdown`."""
    with naming(name):
        seen = preview(data, options)
        where = Where(options.where or ())
        keys = [each for each in seen.keys if each not in where or where.adds_up(each)]
        if by is None and where.grouping is None and len(keys) > 1:
            message = f"The series are told apart by {listed(keys)}. Choose the one to compare."
            raise AmbiguousFileError(message, "by", {key: key for key in keys})
        if by := by or where.grouping or next(iter(keys), None):
            table = read_with_counts(data, replace(options, where=where.grouped_by(find_name(by, seen.columns))))
        elif seen.options.kind == "loans":
            table = read_with_counts(data, options)
        else:
            is_list = seen.options.kind == "events"
            table = _of_columns(data, replace(options, kind="events") if is_list else options, tuple(seen.labels))
        if table.breakdown is None:
            raise InputError(" ".join(["The file gives only one series, and a panel needs two.", *table.notes]))
        return table


def read_panel(source: Source, by: str | None = None, **options: Any) -> pd.DataFrame:
    """All the series of a file, with a column for each, for `PanelModel`.

    Totals are left out, and past 25 series the smallest are added up. A `DataWarning` says what was done.

    Parameters
    ----------
    source : path, file or bytes
        A path, an open file or bytes.
    by : str, optional
        The column that names the series, in a long table or a list of events. A file with a column for each series
        needs none.
    **options
        The fields of `ReadOptions`. `count_column` can list the columns to use.

    Examples
    --------
    >>> text = b"year,area,cases\\n2020,North,3\\n2020,South,4\\n2021,North,1\\n2021,South,5\\n"
    >>> read_panel(text, by="area").to_dict("list")
    {'North': [3.0, 1.0], 'South': [4.0, 5.0]}
    """
    table = read_all_series(load_bytes(source), by, ReadOptions.given(options))
    assert table.breakdown is not None
    if notes := [*filter(None, (*table.notes, table.breakdown.note))]:
        warnings.warn(" ".join(notes), DataWarning, stacklevel=2)
    return table.breakdown.counts
