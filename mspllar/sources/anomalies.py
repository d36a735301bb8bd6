"""Counts that are far from their usual level: too low at the end to be complete, or for a spell long ago."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betainc

from mspllar.sources.calendar_terms import seasonal_factors
from mspllar.sources.periods import runs_of

_MOST_PERIODS = 1200
_FEWEST_BEFORE = 12
_MOST_LATE = 12
_FAR_SHORT = 0.7  # of what is expected
_HARDLY = 5e-4  # a probability
_PRUDENCE = 6.0  # periods; a spread that rests on this many is doubled


def dispersion(counts: pd.Series, exposure: pd.Series | None = None) -> float:
    """How many times as much as Poisson counts neighbouring ones differ. Slow swings do not enter."""
    values = counts.to_numpy(float)
    sizes = np.ones(len(values)) if exposure is None else exposure.to_numpy(float)
    # Given their sum, a pair of Poisson counts splits binomially.
    with np.errstate(all="ignore"):
        total = values[1:] + values[:-1]
        share = sizes[1:] / (sizes[1:] + sizes[:-1])
        spread = np.nansum(total * share * (1 - share))
        return float(np.nansum((values[1:] - total * share) ** 2) / (spread or np.nan))


class Shortfall(NamedTuple):
    """From the `first` period to the last."""

    first: Hashable
    seen: float
    expected: float


def _chance(totals: pd.Series, expected: pd.Series, length: int) -> float:
    """Of a last total as low as this, if totals fall short as they have before. 1 if one has fallen further."""
    ratios = (totals + 0.5) / (expected + 0.5)
    past = ratios.iloc[:-length].dropna().index
    if past.empty or ratios.iloc[-1] > min(_FAR_SHORT, ratios[past].min()):
        return 1.0
    short = (expected - totals)[past].clip(lower=0)
    excess = (2 * (short**2).sum() - expected[past].sum()) / ((expected[past] ** 2).sum() + 1e-300)
    dispersion = max(excess, 0.0) * (1 + _PRUDENCE * length / len(past)) + _PRUDENCE / (totals[past].sum() + 1) * length
    return float(betainc(1 / dispersion, totals.iloc[-1] + 1, 1 / (1 + dispersion * expected.iloc[-1])))


def shortfall_at_end(counts: pd.Series, exposure: pd.Series | None = None, among: int = 1) -> Shortfall | None:
    """The run of latest periods that is hardest to believe, if any is. `among` is how many series are being tried."""
    counts = counts.loc[: counts.last_valid_index()].tail(_MOST_PERIODS)
    if counts.count() <= _FEWEST_BEFORE:
        return None
    sizes = seasonal_factors(counts) * (1.0 if exposure is None else exposure.reindex(counts.index))
    known = counts.notna() & (sizes > 0)
    counts = counts[known]
    sizes = sizes[known]
    # The lower of a quick level and a steady one, so that neither a decline nor a spike's end passes for a gap.
    rates = counts / sizes
    level = np.minimum(rates.ewm(span=4).mean(), rates.rolling(12, min_periods=4).median())
    zeros = int((counts[::-1] > 0).to_numpy().argmax()) if among == 1 and len(counts) else 0
    found = {}
    for length in {*range(1, _MOST_LATE + 1), zeros}:
        if 0 < length <= len(counts) - _FEWEST_BEFORE:
            totals = counts.rolling(length).sum()
            expected = level.shift(length) * sizes.rolling(length).sum()
            shortfall = Shortfall(counts.index[-length], totals.iloc[-1], expected.iloc[-1])
            found[shortfall] = _chance(totals, expected, length)
    worst = min(found, key=found.__getitem__, default=None)
    return worst if worst and found[worst] < _HARDLY / among else None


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
