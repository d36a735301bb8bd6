"""A file's cells as a frame of text, by row number as a spreadsheet shows it, and how messages cite them."""

from collections.abc import Collection, Iterable, Sequence
from itertools import islice

import numpy as np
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
_BATCH_CELLS = 100_000  # rows of Python strings take much memory, and slow the garbage collector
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
    import pyarrow as pa
    import pyarrow.compute as pc

    rows = iter(rows)
    pieces = []
    first = 1
    kept = width = 0
    while batch := list(islice(rows, _BATCH_CELLS // (width or _BATCH_CELLS) or 1)):
        listed_rows = pa.array(batch, pa.large_list(pa.large_string()))
        cells = pc.utf8_trim_whitespace(listed_rows.values)
        ends = listed_rows.offsets.to_numpy()
        characters = np.append(0, pc.binary_length(cells).to_numpy().cumsum())
        filled = np.flatnonzero(np.diff(characters[ends]))
        lengths = np.diff(ends)[filled]
        kept += len(filled)
        width = max(width, lengths.max(initial=1))
        check_size(kept, width)
        columns = {at: cells.take(pa.array(ends[filled] + at, mask=lengths <= at)) for at in range(width)}
        pieces.append(pd.DataFrame({at: pd.array(each, "str") for at, each in columns.items()}, first + filled))
        first += len(batch)
        if first > 2 * _LAST_ROW:
            check_size(first, width)
    if not kept:
        raise InputError("The file is empty. Export it again.")
    return pd.concat(pieces).astype("str")


def sample(cells: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """The first hundred rows and about a hundred more, spread over the rest."""
    return cells.iloc[[*range(min(100, len(cells))), *range(100, len(cells), len(cells) // 100 + 1)]]
