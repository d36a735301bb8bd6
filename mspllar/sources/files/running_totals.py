"""Noticing a running total, and turning it into counts."""

import numpy as np
import pandas as pd

from mspllar.errors import AmbiguousFileError
from mspllar.sources.files.grid import listed
from mspllar.sources.files.names import mentions_running_total
from mspllar.sources.files.options import Findings
from mspllar.sources.periods import frequency_of, period_label

_FEWEST_RISES = 6
_RISES_PER_CORRECTION = 10
_EARLY_PERIODS = 12


def _yearly_restarts(totals: pd.Series) -> np.ndarray:
    """Where a year-to-date total starts again: deep falls, one in every year."""
    year = frequency_of(totals.index).per_year
    none = np.zeros(len(totals), bool)
    falls = (totals < totals.ffill().shift() / 2).to_numpy()
    if year < 4 or not falls.any():
        return none
    at = np.flatnonzero(falls)
    slack = 0 if year <= 12 else 2
    yearly = (np.abs(np.diff(at) - year) <= slack).all() and max(at[0], len(totals) - at[-1]) <= year + slack
    return falls if yearly and (len(at) > 1 or totals.index[at[0]].end_time.month == 1) else none


def _looks_running(totals: pd.Series) -> bool:
    steps = (totals - totals.ffill().shift())[~_yearly_restarts(totals)]
    rises = (steps > 0).sum()
    falls = (steps < 0).sum()
    if mentions_running_total(str(totals.name)):
        return bool(rises > 2 * falls)
    return bool(rises >= _FEWEST_RISES and falls <= rises // _RISES_PER_CORRECTION)


def _label(index: pd.Index, period: object) -> str:
    return period_label(period) if isinstance(index, pd.PeriodIndex) else f"period {index.get_loc(period) + 1}"


def as_counts(values: pd.Series, findings: Findings) -> pd.Series:
    """The counts of each period, at the file's own frequency. A correction is still negative."""
    if findings.options.cumulative and findings.options.blank_is_zero and not _yearly_restarts(values).any():
        values = values.mask(values.eq(0)).ffill().fillna(0.0)  # with no events, a total stays where it was
    known = values.dropna()
    noun = frequency_of(values.index).noun
    restarts = _yearly_restarts(values)
    if findings.options.cumulative is None and _looks_running(values):
        course = "within each year" if restarts.any() else f"from {known.iloc[0]:,.0f} to {known.iloc[-1]:,.0f}"
        raise AmbiguousFileError(
            f"{values.name!r} climbs {course} and {'seldom' if (known.diff() < 0).sum() > restarts.sum() else 'never'} "
            "falls. Is it a running total?",
            "cumulative",
            {True: f"It is a running total: use each {noun}'s increase", False: f"These are each {noun}'s own counts"},
        )
    if not findings.options.cumulative or known.empty:
        return values

    counts = values.diff().mask(restarts, values)
    first = known.index[0]
    if restarts.any():
        starts_at_zero = restarts.argmax() - values.index.get_loc(first) >= frequency_of(values.index).per_year
    else:
        starts_at_zero = known.iloc[0] <= np.nan_to_num(counts.dropna().head(_EARLY_PERIODS).max())
    note = f"The running total was turned into each {noun}'s increase"
    note += ", starting again each year. " if restarts.any() else ". "
    if starts_at_zero:
        counts[first] = known.iloc[0]
        note += f"Its first value, {known.iloc[0]:,.0f}, was taken as the first {noun}'s count."
    else:
        note += f"Its first value, {known.iloc[0]:,.0f}, includes earlier {noun}s, so that {noun} is missing."
    findings.notes.append(note)
    if len(falls := counts[counts < 0]):
        named = [f"by {-fall:,.0f} in {_label(values.index, period)}" for period, fall in falls.items()]
        findings.notes.append(
            f"The total was corrected downwards {listed(named)}. A count that comes out negative is missing, and "
            "earlier ones may be too high."
        )
    return counts
