"""A lender's own table: a row for each loan or firm, with a date of default that most rows lack."""

from contextlib import suppress

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.sources.files import names
from mspllar.sources.files.date_columns import MOSTLY_KNOWN, dated_columns
from mspllar.sources.files.dates import parse_dates
from mspllar.sources.files.grid import listed
from mspllar.sources.files.numbers import is_missing
from mspllar.sources.files.options import Findings

AT_RISK = "number at risk"


def is_book(cells: pd.DataFrame, findings: Findings) -> bool:
    """Whether the rows are dated by their default, and those without a date have not defaulted."""
    dates = findings.options.date_columns
    if len(dates) != 1 or findings.options.kind not in (None, "events"):
        return False
    if 1 - is_missing(cells[dates[0]]).mean() >= MOSTLY_KNOWN:  # a table of periods may lack a date here and there
        return False
    return names.names_default(dates[0]) or any(map(names.names_start, dated_columns(cells.drop(columns=dates[0]))))


def spells(cells: pd.DataFrame, findings: Findings) -> pd.DataFrame | None:
    """The first and last day on which each row was at risk. None without their start dates."""
    (default,) = findings.options.date_columns
    others = dated_columns(cells.drop(columns=default))
    starts = [*filter(names.names_start, others)][:1]
    ends = [*filter(names.names_end, others)]
    with suppress(InputError):
        days = pd.DataFrame(
            {name: parse_dates(cells[name], Findings(findings.options)).days for name in (default, *starts, *ends)}
        )
        if starts:
            known = days[days[starts[0]].notna()]
            # A default counts even if it is recorded after the loan was due.
            last = known[default].fillna(known[ends].min(axis=1) if ends else known[default])
            gone = f"until {listed([*map(repr, (default, *ends))])}"
            caveat = "" if ends else " No date says when a row ended otherwise, so those that were repaid still count."
            lacking = f" It leaves out {len(days) - len(known):,} rows without a start." * (len(known) < len(days))
            findings.notes.append(f"{AT_RISK!r} counts the rows from {starts[0]!r} {gone}.{caveat}{lacking}")
            return pd.DataFrame({"first": known[[starts[0], default]].min(axis=1), "last": last})
    return None


def at_risk(spells: pd.DataFrame, span: pd.PeriodIndex) -> pd.Series:
    """How many had started, and not yet ended, at some time in each period."""
    begun = np.searchsorted(np.sort(spells["first"]), span.end_time, "right")
    return pd.Series(begun - np.searchsorted(np.sort(spells["last"].dropna()), span.start_time), span, float)
