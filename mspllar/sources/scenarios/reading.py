"""Reading scenario files."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import pandas as pd

from mspllar.errors import InputError
from mspllar.limits import MAX_SCENARIOS
from mspllar.sources.files import ReadOptions
from mspllar.sources.files.formats import Source, expanded, load_bytes
from mspllar.sources.files.grid import listed, sample
from mspllar.sources.files.interpretation import MISSING_NOTE, interpret
from mspllar.sources.files.layout import Layout, find_table
from mspllar.sources.files.names import as_labels, is_time_name, words
from mspllar.sources.files.numbers import is_missing, is_numeric
from mspllar.sources.files.options import Findings
from mspllar.sources.files.reading import each_sheet, naming
from mspllar.sources.files.selection import Where, rows_where, spelled_as_in
from mspllar.sources.files.spellings import looks_like_date
from mspllar.sources.periods import frequency_of, period_label
from mspllar.sources.scenarios.collection import Scenarios, shared_rows
from mspllar.sources.scenarios.layouts import is_history, is_projection, split_columns, with_headings_in_a_column
from mspllar.sources.scenarios.supervisory import with_spread

_YEARS_OF_HISTORY = 3  # shared by all the scenarios, to be taken for history unasked
_YEARS_APART = 5  # as in climate scenarios


def _scenario_column(cells: pd.DataFrame) -> str | None:
    """One that says so, or else the only column of words."""
    for name in cells:
        if set(words(name)) - {"name", "id", "label"} in ({"scenario"}, {"scenarios"}, {"szenario"}, {"case"}):
            return name
    texts = [
        name
        for name, column in cells.items()
        if not (is_time_name(name) or is_numeric(column) or is_missing(column).any() or _names_variables(name))
        and not sample(column).map(looks_like_date).any()
        and column.nunique() <= len(column) / 2
    ]
    return texts[0] if len(texts) == 1 else None


def _names_variables(column: str) -> bool:
    return not {"variable", "indicator", "series", "measure"}.isdisjoint(words(column))


def _by_label(layout: Layout, findings: Findings) -> Iterator[tuple[str, Layout]]:
    """The rows of each scenario. The label is '' where no column has one."""
    cells = layout.cells[~layout.cells.apply(is_missing).all(axis=1)] if len(layout.cells) else layout.cells
    if layout.fault or (column := _scenario_column(cells)) is None:
        yield "", layout._replace(cells=cells)
        return
    cells = cells.assign(**{column: as_labels(cells[column]).fillna("")})
    where = spelled_as_in(cells, Where(findings.options.where or ()))
    cells = rows_where(cells, where)
    findings.settle(where=where.choosing(column, ()))
    if (number := cells[column].nunique()) > MAX_SCENARIOS + 1:
        raise InputError(f"It holds {number:,} scenarios, which is too many. Use only some rows, by {column!r}.")
    others = tuple(name for name in layout.labels if name != column)
    for label, rows in cells.groupby(column, sort=False):
        yield label, layout._replace(cells=rows.drop(columns=column), labels=others)


def _values(layout: Layout, findings: Findings, variable: str) -> tuple[pd.DataFrame, list[str]]:
    table = interpret(layout, findings).covariates
    notes = findings.notes
    variables = [layout.cells[name].unique() for name in layout.cells if _names_variables(name)]
    if list(table) == ["Value"] and layout.cells.index.has_duplicates:  # the periods ran across
        table = table.set_axis([variables[0][0] if variables else variable], axis=1)
    if frequency_of(table.index).code == "Y" and (absent := table.isna().all(axis=1)).any():
        after_gaps = table.index[~absent & absent.shift(fill_value=False)]
        if len(after_gaps) > 1 and not (after_gaps.year % _YEARS_APART).any():
            notes = [each for each in notes if MISSING_NOTE not in each]
            return table.interpolate(limit_area="inside"), [
                *notes,
                "The years between those given were interpolated.",
            ]
    return table, notes


def _sheet(layout: Layout, findings: Findings, variable: str, by_column: bool | None) -> Scenarios:
    """A scenario without a name of its own is under ''."""
    found = Scenarios()
    for label, rows in _by_label(layout, findings):
        with naming(label):
            table, notes = _values(rows, Findings(findings.options), variable)
        parts = {} if label else split_columns(table, variable, by_column)
        notes = (
            ["Each column was read as a scenario."]
            if parts
            else [f"{label}: {note}" if label else note for note in notes]
        )
        found |= Scenarios(notes=tuple(notes))
        for name, part in (parts or {"" if is_projection(label) else label: table}).items():
            past = dict(with_spread(part).dropna(axis=1, how="all").items())
            found |= Scenarios(history=past) if is_history(name) else Scenarios({name: with_spread(part)})
    return replace(found, notes=(*findings.notes, *found.notes))


def _words_of(sheet: str) -> list[str]:
    return re.findall(r"[^\s()\[\]_]+", sheet)


def _of_sheets(tables: dict[str, pd.DataFrame], file: str) -> Scenarios:
    """Each sheet is a scenario, unless it has other columns for the periods of an earlier one: then they are joined."""
    groups: list[list[str]] = []
    for sheet, table in tables.items():
        lacking = [
            group
            for group in groups
            if all(tables[each].index.equals(table.index) and {*tables[each]}.isdisjoint(table) for each in group)
        ]
        if lacking:
            max(lacking, key=lambda group: len({*words(group[0])} & {*words(sheet)})).append(sheet)
        else:
            groups.append([sheet])
    found = Scenarios()
    for first, *others in groups:
        shared = [word for word in _words_of(first) if all(word in _words_of(each) for each in others)]
        name = (" ".join(shared) if others else first) or file
        notes = (f"The sheets {listed([first, *others])} were joined as “{name}”.",) if others else ()
        found |= Scenarios({name: pd.concat([tables[each] for each in (first, *others)], axis=1)}, notes=notes)
    return found


def _with_evident_history(found: Scenarios) -> Scenarios:
    """Years of past rows in which all the scenarios agree."""
    if not found.tables or not (rows := shared_rows(found.tables.values())):
        return found
    index = next(iter(found.tables.values())).index
    is_long = rows >= max(len(index) / 2, _YEARS_OF_HISTORY * frequency_of(index).per_year)
    if not is_long or index[rows - 1].start_time > pd.Timestamp.now():
        return found
    note = f"The scenarios agree up to {period_label(index[rows - 1])}, so those rows were taken for history."
    return replace(found.starting(index[rows]), notes=(*found.notes, note))


def read_file(content: bytes, name: str, options: ReadOptions, by_column: bool | None = None) -> Scenarios:
    stem = PurePath(name).stem
    found = Scenarios()
    unnamed = dict[str, pd.DataFrame]()
    with naming(PurePath(name).name):
        for sheet, grid, findings in each_sheet(content, replace(options, kind="covariates")):
            with naming(sheet):
                layout = find_table(with_headings_in_a_column(grid, findings), findings)
                if sheet and not any(is_numeric(column) for _, column in layout.cells.items()):
                    continue  # such as one of definitions
                part = _sheet(layout, findings, sheet or stem or "Value", by_column)
            if "" in part.tables and is_history(sheet):
                part = Scenarios(history=dict(part.tables[""].dropna(axis=1, how="all").items()), notes=part.notes)
            unnamed |= {sheet: part.tables[""]} if "" in part.tables else {}
            notes = tuple(f"{sheet}: {note}" if sheet else note for note in part.notes)
            found |= Scenarios({label: each for label, each in part.tables.items() if label}, part.history, notes)
        found = _with_evident_history(found | _of_sheets(unnamed, stem or "Scenario"))
        if not (found.tables or found.history):
            raise InputError("No sheet holds a table of numbers.")
    return replace(
        found, notes=tuple(dict.fromkeys(found.notes)), files=dict.fromkeys(found.tables, (name,) if name else ())
    )


def read_scenarios(*sources: Source, name: str = "", by_column: bool | None = None, **options: Any) -> Scenarios:
    """Read future paths for covariates, in their own units, before any transform or lag.

    The Federal Reserve's files and the Bank of England's workbooks are read as they are. In your own, a column named
    Scenario, the sheets, or headings such as Baseline and Adverse tell the scenarios apart.

    Parameters
    ----------
    *sources : path, file or bytes
        Paths, which may have wildcards, open files or bytes, in any form that `read_counts` takes.
    name : str, optional
        For errors, and for a scenario that has no other; by default the file's.
    by_column : bool, optional
        Whether each column is a scenario. By default the headings decide.
    **options
        The fields of `ReadOptions`, such as `decimal` or `where`.

    Returns
    -------
    Scenarios
        The paths as the files give them, for `future_paths`.

    Examples
    --------
    >>> text = b"Scenario,Date,x\\nMild,2026 Q1,1\\nMild,2026 Q2,1\\nHarsh,2026 Q1,2\\nHarsh,2026 Q2,4\\n"
    >>> read_scenarios(text).tables["Harsh"].x.tolist()
    [2.0, 4.0]
    """
    found = Scenarios()
    chosen = ReadOptions.given(options)
    for source in expanded(sources):
        path = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
        found |= read_file(load_bytes(source), name or path, chosen, by_column)
    return found
