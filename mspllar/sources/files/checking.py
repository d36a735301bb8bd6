"""A last look at any reading, which needs no rule about layouts: what was read, and what it left unexplained."""

import pandas as pd

from mspllar.errors import AmbiguousFileError
from mspllar.sources.files import across
from mspllar.sources.files.grid import sample
from mspllar.sources.files.layout import Layout
from mspllar.sources.files.numbers import looks_like_number
from mspllar.sources.files.options import Findings, ReadOptions
from mspllar.sources.files.spellings import looks_like_date
from mspllar.sources.files.wording import listed, quoted
from mspllar.sources.frequency import UNDATED, frequency_of, period_label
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
        counted = f"the column {quoted(findings.count_name)}" if findings.count_name else "counting"
        counted = f"the sum of {len(options.count_columns)} columns" if options.count_columns[1:] else counted
        dated = f", dated by {listed([*map(quoted, options.date_columns)])}" if options.date_columns else ""
        place = f"{counted} {'in ' * bool(findings.count_name)}{place}{dated}"
    return f"Read a total of {counts.sum():,.0f} over {periods}, {span}. It comes from {place}."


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
    if given.date_column is None and not options.date_column and (dated := _rows_of_dates(grid)):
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
