"""Sheets in which a row such as "Historical data" or "Projections" heads each run of periods."""

import re

import pandas as pd

from mspllar.sources.files.names import words
from mspllar.sources.files.numbers import STORED_SUFFIX
from mspllar.sources.files.options import Findings
from mspllar.sources.files.spellings import looks_like_date

_HISTORY = re.compile(r"(actuals?|history|historic(al)?|observed|outturns?)( data| values)?")
_PROJECTION = re.compile(r"(projections?|projected|forecasts?)( data| values)?")


def is_history(label: str) -> bool:
    return bool(_HISTORY.fullmatch(" ".join(words(label))))


def is_projection(label: str) -> bool:
    """Such a label names no scenario."""
    return bool(_PROJECTION.fullmatch(" ".join(words(label))))


def _header(rows: pd.DataFrame) -> pd.Series:
    """A heading that spans columns joins each name under it, as "Bond yields" does its maturities."""
    rows = rows.replace(rf"(?<=\d){STORED_SUFFIX}$", "", regex=True)
    upper = rows.iloc[-2:].iloc[0]
    lower = rows.iloc[-1]
    if not (upper.eq("") & lower.ne("")).iloc[1:].any():
        return max(upper, lower, key=lambda row: row[row.ne("")].nunique())
    spanning = upper.replace("", None).ffill().fillna("")
    return (spanning + " " + lower).str.strip().where(upper.ne("") | lower.ne(""), "")


def with_headings_in_a_column(grid: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """The grid as it is, unless such rows head its dates. What follows the last date under a heading is left out."""
    cells = grid.fillna("").pipe(lambda filled: filled.loc[:, filled.ne("").any()])
    first = cells.iloc[:, 0]
    has_values = cells.iloc[:, 1:].ne("").any(axis=1)
    if has_values.all():
        return grid
    is_dated = has_values & (first.map(looks_like_date) | first.str.fullmatch(r"(19|20|21)\d\d"))
    above = cells[has_values & ~is_dated.cummax()]
    if above.empty or not is_dated.any():
        return grid
    body = cells.loc[above.index[-1] :].pipe(lambda rows: rows[rows.ne(above.iloc[-1]).any(axis=1)])
    is_heading = ~has_values[body.index] & is_dated[body.index].shift(-1, fill_value=False)
    is_heading &= ~first[body.index].map(looks_like_date) & ~first[body.index].str.match(r"#|\d{4}$")
    labels = first[body.index].where(is_heading).ffill()
    if not (labels.nunique() > 1 or any(is_history(each) or is_projection(each) for each in labels.dropna().unique())):
        return grid
    labels = labels.fillna("Projections" if is_history(labels.dropna().iloc[0]) else "History")
    is_closing = (~has_values[body.index] & (body.index > is_dated[is_dated].index[-1])).cummax()
    given = findings.options.header_row
    header = _header(above.loc[[given]] if given in above.index else above)
    findings.settle(header_row=int(above.index[-1]))
    table = body.assign(scenario=labels)[~is_heading & ~is_closing]
    table.loc[above.index[-1]] = ["Date", *header.iloc[1:], "Scenario"]
    return table.sort_index().set_axis(range(table.shape[1]), axis=1).astype("str")
