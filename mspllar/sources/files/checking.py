"""A last look at any reading: what was read, from which cells, and what it left unexplained."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mspllar.errors import AmbiguousFileError
from mspllar.sources.files import across
from mspllar.sources.files.grid import listed, quoted, sample
from mspllar.sources.files.layout import Layout
from mspllar.sources.files.numbers import STORED_SUFFIX, looks_like_number
from mspllar.sources.files.options import Findings, ReadOptions
from mspllar.sources.files.selection import Where, labels_of
from mspllar.sources.files.spellings import looks_like_date
from mspllar.sources.periods import UNDATED, frequency_of, period_label
from mspllar.text import plural

_RUN = 4  # dates in one row
_MOST_ROWS = 300
_MOST_CHOICES = 4


def summary(counts: pd.Series | None, covariates: pd.DataFrame, layout: Layout, findings: Findings) -> str:
    index = covariates.index
    options = findings.options
    used = findings.used
    periods = plural(len(index), frequency_of(index).noun)
    span = (
        "without dates"
        if frequency_of(index) is UNDATED
        else f"from {period_label(index[0])} to {period_label(index[-1])}"
    )
    if counts is None or used is None:
        return f"Read {plural(covariates.shape[1], 'covariate')} over {periods}, {span}."
    rows = used.index.unique()
    place = f"row {rows[0]}" if len(rows) == 1 else f"{len(rows):,} of the file's {len(layout.grid):,} rows"
    if not layout.across:
        counted = f"the column {quoted(findings.count_name)} in" if findings.count_name else "counting"
        counted = f"the sum of {len(options.count_columns)} columns in" if options.count_columns[1:] else counted
        dated = f", dated by {listed([*map(quoted, options.date_columns)])}" if options.date_columns else ""
        place = f"{counted} {place}{dated}"
    return (
        f"Read a total of {counts.sum():,.0f} over {periods}, {span}. It comes from {place}. {findings.roles}".strip()
    )


def _numbers(rows: pd.DataFrame) -> float:
    """About how many of the cells are numbers."""
    some = sample(rows).fillna("").iloc[:, :: rows.shape[1] // 50 + 1]
    return rows.size * sum(map(looks_like_number, some.to_numpy().ravel())) / max(some.size, 1)


def _rows_of_dates(grid: pd.DataFrame) -> list[int]:
    top = grid.head(_MOST_ROWS).fillna("").iloc[:, :60]
    return [
        int(number)
        for number, *row in top.itertuples()
        if sum(map(looks_like_date, row)) >= _RUN or len(across.periods_in(row)) >= _RUN
    ]


def _begins(grid: pd.DataFrame, number: int) -> str:
    return listed([*map(quoted, filter(None, grid.loc[number].dropna()))], 3)


def doubt(layout: Layout, given: ReadOptions, findings: Findings) -> AmbiguousFileError | None:
    """A question about what was detected, and not `given`."""
    grid = layout.grid
    header = findings.options.header_row or 0
    options = findings.options
    inside = grid.index.isin(layout.cells.index) | (grid.index == header)
    if (
        given.header_row is None
        and not inside.all()
        and (outside := _numbers(grid[~inside])) > max(_numbers(grid[inside]), 10)
    ):
        starts = grid.index[~inside & (grid.index < layout.cells.index[0])]
        others = [*dict.fromkeys([*_rows_of_dates(grid), *starts[:_MOST_CHOICES]])][:_MOST_CHOICES]
        choices = {int(row): f"Row {row} is the header: {_begins(grid, row)}" for row in others}
        return AmbiguousFileError(
            f"Most of the file's numbers, about {outside:,.0f}, lie outside the table that was found in rows "
            f"{layout.cells.index[0]} to {layout.cells.index[-1]}. Confirm that table, or choose the header row.",
            "header_row",
            choices | {header: "That table is the right one"},
        )
    is_undated = given.date_column is None and not options.date_column and options.kind != "loans"
    if is_undated and (dated := _rows_of_dates(grid)):
        if given.header_row is None and header not in dated:
            choices = {row: f"Row {row} is the header" for row in dated[:_MOST_CHOICES]}
            message = f"Row {dated[0]} holds dates ({_begins(grid, dated[0])}), which this reading would not use."
            return AmbiguousFileError(
                f"{message} Choose the header row.", "header_row", choices | {header: "Go on as detected"}
            )
        return AmbiguousFileError(
            f"Row {dated[0]} holds dates ({_begins(grid, dated[0])}), but they could not be put in order as "
            "periods. Keep one column for each period, or confirm that the rows follow each other in time.",
            "date_column",
            {"": "The rows are the periods, without dates"},
        )
    return None


HEADER = "header"
DATE = "date"
COUNT = "count"
EXPOSURE = "exposure"
_FIRST_ROWS = 100
_USED_ROWS = 20
_LAST_ROWS = 20
_MOST_COLUMNS = 60


class Marked(NamedTuple):
    """Part of a file as it is, by row number and by column from 0. It includes the first rows that were used."""

    cells: pd.DataFrame
    roles: pd.DataFrame  # what each cell was used as, or ''
    columns: dict[int, str]  # the name of each column in the reading options
    series: dict[tuple[int, int], Where]  # where periods run across, what chooses the series of each cell
    is_across: bool


def _cells_used(layout: Layout, findings: Findings) -> pd.DataFrame:
    """A row, a column and a role for each."""
    used = findings.used
    options = findings.options
    header = findings.options.header_row or 0
    found = [(header, at, HEADER) for at in layout.grid.columns]
    if used is None:
        return pd.DataFrame(found)
    used = used[used.index.isin(_rows_shown(layout, findings))]
    counted = options.count_columns or (options.date_columns if options.kind in ("events", "loans") else ())
    roles = dict.fromkeys(options.date_columns, DATE) | {options.exposure_column or "": EXPOSURE}
    roles |= dict.fromkeys(filter(None, (options.start_column, options.maturity_column, options.end_column)), EXPOSURE)
    roles |= dict.fromkeys(filter(None, (*counted, options.status_column)), COUNT)
    found += [
        (row, layout.places[name], role) for name, role in roles.items() if name in layout.places for row in used.index
    ]
    if layout.across:
        places = layout.across.places_of(used)
        found += [(header, at, DATE) for at in set(places)]
        found += [(row, at, COUNT) for row, at in zip(used.index, places, strict=True) if counted]
    return pd.DataFrame(found)


def _rows_shown(layout: Layout, findings: Findings) -> pd.Index:
    rows = layout.grid.index
    used = [] if findings.used is None else findings.used.index.unique()[:_USED_ROWS]
    return rows[rows.isin([*rows[:_FIRST_ROWS], *used, *rows[-_LAST_ROWS:]])]


def _series(layout: Layout, findings: Findings, rows: pd.Index, columns: pd.Index) -> dict[tuple[int, int], Where]:
    keys = [name for name in findings.keys or layout.labels if name in layout.cells]
    if not (layout.across and keys):
        return {}
    places = np.array(layout.across.places_of(layout.cells))
    shown = layout.cells.index.isin(rows) & np.isin(places, columns)
    labels = layout.cells[keys].apply(labels_of)[shown].itertuples()
    return {
        (row, at): Where(dict(zip(keys, each, strict=True)))
        for (row, *each), at in zip(labels, places[shown].tolist(), strict=True)
    }


def marked(layout: Layout, findings: Findings) -> Marked:
    used = _cells_used(layout, findings)
    rows = _rows_shown(layout, findings)
    # The first columns, and the first of those that were used.
    wanted = {*layout.grid.columns[: _MOST_COLUMNS // 2], *sorted({*used[1][used[2] != HEADER]})[: _MOST_COLUMNS // 2]}
    columns = pd.Index(sorted(sorted(layout.grid.columns, key=lambda at: at not in wanted)[:_MOST_COLUMNS]))
    cells = layout.grid.loc[rows, columns].fillna("").replace(rf"^(-?\d+\.\d+){STORED_SUFFIX}$", r"\1", regex=True)
    roles = used.drop_duplicates([0, 1], keep="last").pivot(index=0, columns=1, values=2).reindex_like(cells).fillna("")
    names = {at: name for name, at in layout.places.items()}
    return Marked(cells, roles, names, _series(layout, findings, rows, columns), layout.across is not None)
