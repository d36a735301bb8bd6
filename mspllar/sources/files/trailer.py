"""The notes under a table. Their numbers and dates must not pass for data."""

import re

import pandas as pd

from mspllar.sources.files.numbers import MISSING, looks_like_number
from mspllar.sources.files.options import Findings
from mspllar.sources.files.spellings import looks_like_date
from mspllar.sources.files.wording import quoted, rows_named

_MOST_ROWS = 300
_HEADING = re.compile(r"(?i).*:|(foot ?)?notes?|legend|fu(ß|ss)noten|anmerkungen")
_DATED_NOTE = re.compile(r"(?i)((last|next|date) )?(updated?|released?|published|revised|extracted|retrieved)\b")


def _has_value(row: list[str]) -> bool:
    """Beyond its first cell. A mark for a missing value is one."""
    return any(
        cell and (cell.lower() in MISSING or looks_like_number(cell) or looks_like_date(cell)) for cell in row[1:]
    )


def _is_prose(row: list[str]) -> bool:
    return any(len(cell.split()) >= 3 for cell in row[1:])


def without_trailer(grid: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Rows of words alone, after the last row with values, and set off from it by an empty row or a heading."""
    tail = grid.tail(_MOST_ROWS).fillna("")
    rows = dict(zip(tail.index.tolist(), tail.to_numpy().tolist(), strict=True))
    last = max(
        (number for number, row in rows.items() if _has_value(row) and not _DATED_NOTE.match(row[0])), default=None
    )
    after = [number for number in rows if last and number > last]
    for at, number in enumerate(after):
        first, *others = rows[number]
        is_heading = not any(others) and bool(_HEADING.fullmatch(first))
        is_data = [
            looks_like_date(rows[each][0]) or (looks_like_number(rows[each][0]) and not _is_prose(rows[each]))
            for each in after[at:]
        ]
        if is_heading or (number - 1 not in rows and not any(is_data)):
            text = quoted(next(filter(None, rows[number])))
            findings.notes.append(f"Text outside the data was skipped: {rows_named(after[at:])} ({text}).")
            return grid.loc[: number - 1]
    return grid
