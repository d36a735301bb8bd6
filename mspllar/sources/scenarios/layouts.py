"""Tables with a column for each scenario, and sheets in which a heading stands over each run of periods."""

import re

import pandas as pd

from mspllar.sources.files.names import words
from mspllar.sources.files.numbers import STORED_SUFFIX
from mspllar.sources.files.options import Findings
from mspllar.sources.files.spellings import looks_like_date

_WORD = (
    r"base(?: ?line| ?case)?|adverse|severe(?:ly)?|stress(?:ed)?|upside|downside|central|mild|moderate|harsh|optimistic"
    r"|pessimistic|worst|best|good|bad|recession|supervisory|actuals?|history|historical"
    r"|scenario(?:[ _]?(?:\d|[a-z]\b))?"
)
_PHRASE = re.compile(rf"(?<![^\W_])(?:{_WORD})(?:[ _-](?:{_WORD}|case))*(?![^\W_])", re.IGNORECASE)
_JOINERS = " _-,:./"


def _scenario_and_variable(heading: str) -> tuple[str, str]:
    """Such as ("Adverse", "GDP") for "GDP (Adverse)". The scenario is '' if none is named."""
    if not (found := _PHRASE.search(heading)):
        return "", heading
    rest = (heading[: found.start()] + heading[found.end() :]).replace("()", "").strip(_JOINERS)
    return found[0].replace("_", " "), rest[1:-1] if rest.startswith("(") and rest.endswith(")") else rest


def split_columns(table: pd.DataFrame, variable: str, insist: bool | None) -> dict[str, pd.DataFrame]:
    """By scenario; empty unless the columns are such. `variable` names what a heading leaves unnamed.

    Unasked, the headings must name scenarios with the same variables: "Base rate" and "Stress index" are no scenarios.
    """
    parts: dict[str, dict[str, pd.Series]] = {}
    for heading, values in table.items():
        scenario, name = _scenario_and_variable(str(heading))
        parts.setdefault(scenario, {})[name or variable] = values
    common = parts.pop("", {})  # the same in every scenario
    is_evident = len(parts) > 1 and len({frozenset(each) for each in parts.values()}) == 1
    if insist is False or not (insist or is_evident):
        return {}
    if not is_evident:
        common = {}
        parts = {str(heading): {variable: values} for heading, values in table.items()}
    frames = {name: pd.DataFrame(columns) for name, columns in parts.items()}
    frames = {name: each.loc[each.first_valid_index() : each.last_valid_index()] for name, each in frames.items()}
    return {
        name: each.assign(**{key: values for key, values in common.items() if key not in each})
        for name, each in frames.items()
    }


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
