"""Columns of amounts: what was at stake in each event."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from mspllar.errors import AmbiguousFileError, InputError
from mspllar.limits import MAX_ROWS
from mspllar.sources.files import names
from mspllar.sources.files.count_column import numbers_the_rows
from mspllar.sources.files.grid import listed, quoted
from mspllar.sources.files.numbers import is_missing, parse_column, settle_marks
from mspllar.sources.files.options import Findings

_MOST_COLUMNS = 12


def obvious_amounts(columns: Iterable[str]) -> str:
    """The only column whose name says that it holds amounts, or else ''."""
    named = [*filter(names.is_amount_name, columns)]
    return named[0] if len(named) == 1 else ""


def _candidates(cells: pd.DataFrame, numeric: list[str]) -> list[str]:
    plausible = [name for name in numeric if not (names.is_code_name(name) or names.is_time_name(name))]
    plausible = sorted(plausible, key=lambda name: not names.is_amount_name(name))[:_MOST_COLUMNS]
    return [name for name in plausible if names.is_amount_name(name) or not numbers_the_rows(cells[name])]


def parsed_amounts(cells: pd.Series, findings: Findings) -> pd.Series:
    own = Findings(findings.options)  # one column's marks must not settle another's
    values = parse_column(cells, *settle_marks(cells.to_frame(), None, own), own)
    if (faulty := (values.isna() & ~is_missing(cells)) | (values < 0)).any():
        raise InputError(
            f"Row {faulty.idxmax()}: {quoted(cells[faulty].iloc[0])} in {cells.name!r} is not an amount. Correct it, "
            "or leave the cell empty if it is unknown."
        )
    if not values.sum() > 0:
        raise InputError(f"{cells.name!r} holds no amount above zero.")
    return values


def of_events(cells: pd.DataFrame, numeric: list[str], findings: Findings) -> pd.DataFrame:
    """The columns of a list of events that could be amounts. A fault in one does not stop the counting."""
    columns = {}
    for name in _candidates(cells, numeric):
        try:
            columns[name] = parsed_amounts(cells[name], findings)
        except InputError as error:
            if names.is_amount_name(name):
                findings.notes.append(f"{name!r} cannot be used for losses. {error}")
    return pd.DataFrame(columns).reset_index(drop=True)


def _times(cells: pd.DataFrame, numeric: list[str], findings: Findings) -> pd.Series | None:
    """In a table of bands, how many cases each row stands for."""
    counted = [name for name in numeric if names.is_weight_name(name) or names.is_count_name(name)]
    with suppress(InputError):
        if len(counted) == 1 < len(numeric) and not numbers_the_rows(cells[counted[0]]):
            times = parsed_amounts(cells[counted[0]], findings).fillna(0).rename(counted[0])
            return None if (times % 1).any() else times
    return None


def of_table(cells: pd.DataFrame, numeric: list[str], column: str | None, findings: Findings) -> pd.Series:
    """The known amounts in a file of them."""
    column = column and names.find_name(column, cells.columns)
    times = _times(cells, numeric, findings)
    choices = [name for name in _candidates(cells, numeric) or numeric if times is None or name != times.name]
    if not (column := column or obvious_amounts(choices) or (choices[0] if len(choices) == 1 else "")):
        if not choices:
            raise InputError(f"No column holds amounts (the columns are {listed(cells.columns)}).")
        meanings = {name: f"{name}, which starts with {quoted(cells[name].iloc[0])}" for name in choices}
        raise AmbiguousFileError(
            f"Several columns could hold the amounts: {listed(choices)}. Choose one.", "column", meanings
        )
    amounts = parsed_amounts(cells[column], findings).rename(column).reset_index(drop=True)
    if times is not None and times.name != column:
        if times.sum() > MAX_ROWS:
            raise InputError(f"{times.name!r} adds up to over {MAX_ROWS:,} cases. Divide it by a common factor.")
        amounts = amounts.repeat(times.to_numpy(np.int64))
        findings.notes.append(f"Each row stands for as many cases as {times.name!r} says.")
    if unknown := amounts.isna().sum():
        findings.notes.append(f"{unknown:,} of the {len(amounts):,} amounts are unknown, and were left out.")
    return amounts.dropna().reset_index(drop=True)
