"""Paths for the covariates over a forecast's horizon, to pass as its `exog`."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mspllar.errors import InputError
from mspllar.samples.dataset import future_index
from mspllar.sources.calendar_terms import continued_terms, trending
from mspllar.sources.periods import period_label


def _ahead(history: pd.DataFrame, steps: int, values: ArrayLike) -> pd.DataFrame:
    return pd.DataFrame(values, future_index(history.index, steps), history.columns, dtype=float)


def _with_calendar(path: pd.DataFrame, history: pd.DataFrame) -> pd.DataFrame:
    """Seasons and a trend carry on, whatever the scenario."""
    return path.assign(**dict(continued_terms(history, path.index).items()))


def _drifting(history: pd.DataFrame) -> pd.Index:
    """The covariates whose old levels say nothing of today's. One that is only ever on or off is not among them."""
    return history.columns[trending(history) & (history.nunique() > 2)]


def _not_below_zero(path: pd.DataFrame, *seen: pd.DataFrame) -> pd.DataFrame:
    """For the covariates that never were."""
    never_negative = (pd.concat(seen) >= 0).all()
    return path.mask((path < 0) & never_negative, 0.0)


def held(history: pd.DataFrame, steps: int) -> pd.DataFrame:
    """The `steps` periods after `history`, in which each covariate stays at its last value.

    A forecast begins after the last count, so cut off a `history` that runs on past it.

    Examples
    --------
    >>> held(spread, 2).round(2)
             spread
    month
    2017-10    0.67
    2017-11    0.67
    """
    return _with_calendar(_ahead(history, steps, np.nan).fillna(history.iloc[-1]), history)


def returned_to_mean(history: pd.DataFrame, steps: int) -> pd.DataFrame:
    """Each covariate moves in a straight line to its mean, which it reaches at the end of the horizon.

    One that trends moves to its trend line instead.

    Examples
    --------
    >>> returned_to_mean(spread, 2).round(2)
             spread
    month
    2017-10    0.83
    2017-11    0.99
    """
    goal = history.mean()
    for name in _drifting(history):
        line = np.polynomial.Polynomial.fit(np.arange(len(history)), history[name], 1)
        goal[name] = line(len(history) - 1 + steps)
    path = held(history, steps) + np.outer(np.arange(1, steps + 1) / steps, goal - history.iloc[-1])
    return _with_calendar(_not_below_zero(path, history), history)


def replayed(history: pd.DataFrame, steps: int, start: Hashable, source: pd.DataFrame | None = None) -> pd.DataFrame:
    """The covariates repeat their values from `start` on, read from `source` if `history` is too short.

    One that trends repeats its changes instead, from its last value.

    Examples
    --------
    >>> replayed(spread, 2, "2008-11").round(2)
             spread
    month
    2017-10    3.09
    2017-11    3.38
    """
    source = history if source is None else source
    try:
        episode = source.loc[start:, history.columns].head(steps) if start in source.index else source.iloc[:0]
    except (KeyError, TypeError, ValueError):
        episode = source.iloc[:0]
    if len(episode) < steps or episode.isna().any(axis=None):
        raise InputError(
            f"The covariates do not have {steps} values in a row from {period_label(start)}. "
            "Choose another start or a shorter horizon."
        )
    path = _ahead(history, steps, episode.to_numpy())
    before = source[history.columns].shift().loc[episode.index[0]].fillna(episode.iloc[0])
    drifting = _drifting(history)
    path[drifting] += (history.iloc[-1] - before)[drifting]
    return _with_calendar(_not_below_zero(path, history, episode), history)
