"""A file's cells as a frame of text, by row number as a spreadsheet shows it, and how messages cite them."""

from collections.abc import Collection, Iterable, Sequence
from itertools import islice, zip_longest

import pandas as pd

from mspllar.errors import InputError
from mspllar.limits import MAX_ROWS


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 50 else cell[:50] + "…")


def listed(items: Collection[object], most: int = 5) -> str:
    shown = ", ".join(map(str, islice(items, most)))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def rows_named(rows: Collection[object]) -> str:
    return f"{'row' if len(rows) == 1 else 'rows'} {listed(rows)}"


MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000
# A spreadsheet's last row. Formatting often leaves empty rows down to it.
_LAST_ROW = 2**20


def check_size(rows: int, columns: int) -> None:
    for size, limit, noun in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if size > limit:
            raise InputError(f"The table is over the limit of {limit:,} {noun}. Remove what is not needed.")


def build_grid(rows: Iterable[Sequence[str]]) -> pd.DataFrame:
    """Trimmed cells without the empty rows. Where a row ends early, its cells are NaN rather than empty."""
    kept = []
    numbers = []
    width = 0
    for number, row in enumerate(rows, 1):
        if any(row):
            kept.append(row)
            numbers.append(number)
            width = max(width, len(row))
        if len(kept) > MAX_ROWS or len(kept) * width > MAX_CELLS or width > MAX_COLUMNS:
            check_size(len(kept), width)
        if number > 2 * _LAST_ROW:
            check_size(number, width)
    columns = (pd.Series(cells, dtype="str").str.strip().array for cells in zip_longest(*kept))
    grid = pd.DataFrame(dict(enumerate(columns)), index=numbers)
    grid = grid[grid.fillna("").ne("").any(axis=1)]
    if grid.empty:
        raise InputError("The file is empty. Export it again.")
    return grid


def sample(cells: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """The first hundred rows and about a hundred more, spread over the rest."""
    return cells.iloc[[*range(min(100, len(cells))), *range(100, len(cells), len(cells) // 100 + 1)]]
