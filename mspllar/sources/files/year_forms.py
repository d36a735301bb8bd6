"""Spellings built on a year that only the whole column tells apart: 2001-02 may be a month or a fiscal year."""

import pandas as pd

from mspllar.sources.files.numbers import STORED_SUFFIX, is_missing
from mspllar.sources.files.options import Findings

SPLIT_YEAR = r"(?:[fF][yY] ?)?[12]\d{3} ?[-/–] ?(?:\d\d){1,2}"
_POINTED_YEAR = r"(?:1[5-9]|2[01])\d\d(?:[.,]\d+)?"


def respell(cells: pd.Series, findings: Findings) -> pd.Series:
    """The column with fiscal years, decimal years and year.month numbers in their plain spelling."""
    known = ~is_missing(cells).to_numpy()
    present = cells[known].str.removesuffix(STORED_SUFFIX)
    if present.nunique() < 2:
        return cells
    plain = first_years(present)
    for other_form in (_periods_after_point, dutch_periods):
        plain = other_form(present) if plain is None else plain
    if plain is None:
        return cells
    findings.notes.append(f"Dates such as {present.iloc[1]} were read as {plain.iloc[1]}.")
    respelled = pd.Series("", cells.index, "str", cells.name)
    respelled[known] = plain.array
    return respelled


def first_years(cells: pd.Series) -> pd.Series | None:
    if not cells.str.fullmatch(SPLIT_YEAR).all():
        return None
    years = cells.str.extract(r"(\d{4})\D+(\d+)")
    return years[0] if ((years[1].astype(int) - years[0].astype(int)) % 100 == 1).all() else None


def dutch_periods(cells: pd.Series) -> pd.Series | None:
    """In 2020KW01 a Dutch file means a quarter, and a German one a week."""
    if not cells.str.fullmatch(r"\d{4}(?:MM\d\d|KW0[1-4]|JJ00)").all():
        return None
    return cells.str.replace("MM", "M").str.replace("KW0", "Q").str.removesuffix("JJ00")


def _periods_after_point(cells: pd.Series) -> pd.Series | None:
    if not cells.str.fullmatch(_POINTED_YEAR).all():
        return None
    year = cells.str[:4]
    digits = cells.str[5:]
    # Stored as a number, October's 2020.10 loses its zero.
    padded = digits.str.ljust(2, "0")
    if digits.eq("1").any() and digits.str.len().eq(2).any() and padded.str.fullmatch("0[1-9]|1[0-2]").all():
        return year + "-" + padded
    # R's time() writes February 2020 as 2020.083.
    fraction = ("0." + digits).astype(float)
    for per_year, marker in ((4, "Q"), (12, "M")):
        steps = (fraction * per_year).round()
        if steps.nunique() > 2 and (fraction - steps / per_year).abs().max() < 0.0051:
            return year + marker + (steps + 1).astype(int).astype(str)
    return None
