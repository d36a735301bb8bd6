"""Every series of a file at once, as a panel."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import pandas as pd

from mspllar.errors import AmbiguousFileError, DataWarning, InputError
from mspllar.limits import MAX_SERIES
from mspllar.sources.files.count_column import parts_among
from mspllar.sources.files.decoding import Source, load_bytes
from mspllar.sources.files.names import find_name
from mspllar.sources.files.options import ReadOptions
from mspllar.sources.files.reading import preview, read_table, read_with_counts
from mspllar.sources.files.selection import MOST_OTHER_SERIES, Where
from mspllar.sources.files.totals import find_totals
from mspllar.sources.files.wording import listed


def _by_label(data: bytes, by: str, options: ReadOptions) -> tuple[pd.DataFrame, list[str]]:
    seen = preview(data, options)
    by, where = find_name(by, seen.columns), Where(options.where or ())
    if (
        not 1
        < len(labels := preview(data, replace(options, where=where.choosing(by, "*"))).labels[by])
        <= MOST_OTHER_SERIES
    ):
        raise InputError(f"{by!r} has {len(labels):,} labels, and a panel is read from 2 to {MOST_OTHER_SERIES}.")
    table = read_with_counts(data, replace(options, where=where.choosing(by, labels[0])))
    assert table.counts is not None
    others = {
        label: next((name for name in (f"{by} {label}", label) if name in table.covariates), None)
        for label in labels[1:]
    }
    columns = {label: table.covariates[name] for label, name in others.items() if name}
    return pd.DataFrame({labels[0]: table.counts} | columns), [each for each in table.notes if "rows from" not in each]


def _by_column(data: bytes, options: ReadOptions) -> tuple[pd.DataFrame, list[str]]:
    table = read_table(data, replace(options, kind="covariates", count_column=None))
    names = [find_name(name, table.covariates.columns) for name in options.count_columns] or parts_among(
        table.covariates
    )
    if len(names) < 2:
        raise InputError(
            "The file has no two columns of counts. Name them as count_column, or give by, a column of labels."
        )
    left = (
        [f"Left out, as totals or as no counts: {listed(others)}."]
        if len(others := table.covariates.columns.drop(names))
        else []
    )
    return table.covariates[names], [*table.notes, *left * (not options.count_columns)]


def pooled(panel: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Past the limit, the smallest series are added up as one. With a note, if so."""
    if panel.shape[1] <= MAX_SERIES:
        return panel, []
    smallest = panel.sum().sort_values(ascending=False, kind="stable").index[MAX_SERIES - 1 :]
    name = f"{len(smallest)} others"
    note = f"A panel has at most {MAX_SERIES} series, so the smallest were added up as {name!r}: {listed(smallest)}."
    return panel.drop(columns=smallest).assign(**{name: panel[smallest].sum(axis=1, skipna=False)}), [note]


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
    data, chosen = load_bytes(source), ReadOptions.given(options)
    if (
        by is None
        and len(keys := [each for each in preview(data, chosen).keys if each not in (chosen.where or ())]) > 1
    ):
        raise AmbiguousFileError(
            f"The series are told apart by {listed(keys)}. Choose one.", "by", {key: key for key in keys}
        )
    by = by or next(iter(keys), None)
    panel, notes = _by_label(data, by, chosen) if by else _by_column(data, chosen)
    if by and 0 < len(totals := find_totals(panel)) < panel.shape[1] - 1:
        panel, notes = (
            panel.drop(columns=list(totals)),
            [*notes, f"Left out, as totals of other series: {listed(totals)}."],
        )
    panel, more = pooled(panel)
    if notes or more:
        warnings.warn(" ".join([*notes, *more]), DataWarning, stacklevel=2)
    return panel
