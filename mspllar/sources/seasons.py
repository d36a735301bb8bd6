"""Whether counts clearly follow the year or the week."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize

from mspllar.sources.calendar_terms import MOST_HARMONICS, calendar_terms, days_in_week
from mspllar.sources.frequency import frequency_of

_FEWEST_CYCLES = 3
_MOST_PERIODS = 3000
_CLEARLY = 6.0  # in BIC, which is odds of 20 to 1


class Seasons(NamedTuple):
    """As `calendar_terms` takes them."""

    harmonics: int = 0
    weekdays: int = 0

    def terms(self, index: pd.Index) -> pd.DataFrame:
        return calendar_terms(index, self.harmonics, trend=False, weekdays=self.weekdays)


def _bic(logs: np.ndarray, design: np.ndarray) -> float:
    coefficients, _, rank, _ = np.linalg.lstsq(design, logs)
    squares = np.mean((logs - design @ coefficients) ** 2)
    return float(len(logs) * np.log(squares + 1e-12) + rank * np.log(len(logs)))


def clear_seasons(counts: pd.Series, others: np.ndarray | None = None) -> Seasons:
    """The seasons that BIC clearly wants in a regression of the log counts on their own past and on `others`.

    Their past is there so that clustering, whatever its cause, does not pass for seasons.
    """
    index = counts.index
    year = frequency_of(counts.index).per_year
    week = days_in_week(counts.index)
    logs = np.log(counts + 0.5)
    cycle = week or year
    if cycle < 2:
        return Seasons()
    past = logs.ffill().shift()
    known = [logs * 0 + 1, past, past.shift(), past.rolling(cycle, min_periods=1).mean()]
    base = np.column_stack([*known, *([] if others is None else [others])])
    rows = np.flatnonzero(~np.isnan(base).any(axis=1))[-_MOST_PERIODS:]

    def bic(seasons: Seasons) -> float:
        terms = seasons.terms(index).to_numpy()[rows]
        if np.linalg.matrix_rank(np.column_stack([base[rows, 0], terms])) <= terms.shape[1]:
            return np.inf  # some month or day is never seen
        return _bic(logs.to_numpy()[rows], np.column_stack([base[rows], terms]))

    def best(simplest: Seasons, richer: list[Seasons], length: int) -> Seasons:
        if not length or len(rows) < max(_FEWEST_CYCLES * length - 2, 4 * base.shape[1]):
            return simplest
        scores = {simplest: bic(simplest) - _CLEARLY} | {each: bic(each) for each in richer}
        return min(scores, key=scores.__getitem__)

    weekly = best(Seasons(), [Seasons(0, week)], week)
    waves = sorted({min(each, year // 2) for each in (1, 2, MOST_HARMONICS)})
    return best(weekly, [weekly._replace(harmonics=each) for each in waves], year)


def seasonal_factors(counts: pd.Series) -> pd.Series:
    """By period, roughly what any clear seasons multiply the counts by. A few wild counts do not move them."""
    if not any(seasons := clear_seasons(counts)):
        return pd.Series(1.0, counts.index)
    terms = seasons.terms(counts.index)
    logs = np.log(counts + 0.5)
    cycle = frequency_of(counts.index).per_year if seasons.harmonics else seasons.weekdays
    swings = (logs - logs.rolling(cycle, min_periods=1, center=True).median()).dropna()
    design = terms.assign(level=1.0).loc[swings.index].to_numpy()
    fit = optimize.least_squares(
        lambda slopes: design @ slopes - swings.to_numpy(), 0 * design[0], loss="soft_l1", f_scale=0.2
    )
    return np.exp(terms @ fit.x[:-1])
