"""Spells in which the counts abruptly left their usual level, and later came back."""

import numpy as np
import pandas as pd

from mspllar.sources.periods import runs_of
from mspllar.sources.seasons import seasonal_factors

_AROUND = 61  # periods, whose median is the usual level
# In robust standard deviations: how far a spell must get, how far it stays, and its sharpest step.
_FAR = 4.0
_APART = 1.5
_ABRUPT = 4.0
_ORDINARY = 0.2  # of a spell's greatest distance
_MOST_EPISODES = 3
_MAD_TO_SD = 1.4826


def _standardised(values: pd.Series, least: pd.Series) -> pd.Series:
    return (values.abs() / least.clip(lower=_MAD_TO_SD * values.abs().median())).fillna(0.0)


def _trimmed(distances: pd.Series) -> pd.Index:
    """Without the periods at either end that are ordinary beside the peak."""
    marked = np.flatnonzero(distances > min(_FAR, _ORDINARY * distances.max()))
    return distances.index[marked[0] : marked[-1] + 1]


def old_episodes(counts: pd.Series, exposure: pd.Series | None = None) -> list[pd.Index]:
    """The periods of each, in time order. One that lasts to the end is the present, and is left out."""
    sizes = seasonal_factors(counts) * (1.0 if exposure is None else exposure.where(exposure > 0))
    logs = np.log((counts + 0.5) / sizes)
    usual = logs.rolling(_AROUND, min_periods=1, center=True).median()
    chance = (np.exp(usual) * sizes) ** -0.5
    distance = _standardised(logs - usual, chance)
    step = _standardised(logs.diff(), np.sqrt(2) * chance)
    is_apart = (distance > _APART).to_numpy(copy=True)
    is_apart[1:-1] |= is_apart[:-2] & is_apart[2:]  # on its way from a collapse to a rebound
    found = [
        (distance.iloc[start:stop].max(), start, stop)
        for start, stop in runs_of(is_apart)
        if stop < len(counts) and distance.iloc[start:stop].max() > _FAR and step.iloc[start : stop + 1].max() > _ABRUPT
    ]
    largest = sorted(found, reverse=True)[:_MOST_EPISODES]
    return [_trimmed(distance.iloc[start:stop]) for start, stop in sorted(each[1:] for each in largest)]
