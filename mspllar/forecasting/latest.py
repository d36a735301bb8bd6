"""The present: whether the last count was a surprise, where the rate is going, and what the year will come to."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mspllar.errors import InputError
from mspllar.forecasting.forecast import Forecast
from mspllar.forecasting.mixture import Mixture
from mspllar.samples.dataset import future_index
from mspllar.sources.anomalies import dispersion
from mspllar.sources.calendar_terms import seasonal_factors
from mspllar.sources.periods import frequency_of, shifted

UNUSUAL = 0.015  # on either side, which leaves room for the calendar's factors being estimates
_CLEAR = float(-ndtri(0.01))  # in standard errors; two spans are tried, in two directions
_SPANS_OF_NOISE = 5
_FEWEST_FOR_NOISE = 12


class Latest(NamedTuple):
    period: Any
    count: float  # type: ignore[assignment]
    expected: float
    lower: float
    upper: float
    chance: float
    unusual: bool

    @classmethod
    def of(cls, period: Any, count: float, before: Mixture, among: int = 1) -> Self:
        """`among` is how many series are being looked at."""
        at_most, under = (float(before.cdf(np.array([each]))[0]) for each in (count, count - 1))
        chance = min(at_most, 1 - under)
        expected, lower, upper = (float(before.quantile(level)[0]) for level in (0.5, 0.05, 0.95))
        return cls(period, float(count), expected, lower, upper, chance, chance < UNUSUAL / among)


class Drift(NamedTuple):
    """The underlying rate's relative `change` over the last so many `periods`."""

    periods: int
    change: float
    z: float


def _drift(counts: pd.Series, sizes: pd.Series, noise: float) -> Drift:
    """A log-linear trend, tested by its score."""
    seen = (counts.notna() & (sizes > 0)).to_numpy()
    time = (np.arange(len(counts)) / len(counts))[seen]
    events = counts.to_numpy()[seen]
    if (events > 0).sum() < 2:
        return Drift(len(counts), 0.0, 0.0)
    shares = sizes.to_numpy()[seen] / sizes[seen].sum()
    time = time - shares @ time
    z = time @ events / np.sqrt(noise * events.sum() * (shares @ time**2))
    slopes = np.linspace(-8, 8, 3201)
    loglikes = slopes * (time @ events) - events.sum() * np.log(np.exp(np.outer(slopes, time)) @ shares)
    return Drift(len(counts), float(np.expm1(slopes[loglikes.argmax()])), float(z))


def clear_drift(counts: pd.Series, exposure: pd.Series | None, span: int) -> Drift | None:
    """Over the last `span` periods or twice as many, net of the calendar. None unless it stands out from the noise."""
    sizes = seasonal_factors(counts) * (1.0 if exposure is None else exposure)
    noise = dispersion(counts.tail(_SPANS_OF_NOISE * span), sizes.tail(_SPANS_OF_NOISE * span))
    if counts.count() < max(span, _FEWEST_FOR_NOISE) or np.isnan(noise):
        return None
    short, long = (_drift(counts.tail(each), sizes.tail(each), max(noise, 1.0)) for each in (span, 2 * span))
    if abs(short.z) > _CLEAR:
        return short
    return long if abs(long.z) > _CLEAR and long.z * short.z > 0 else None


def _years(index: pd.Index) -> np.ndarray:
    """A week belongs to the year in which it ends."""
    return np.asarray(index.asfreq("D", how="end").year)


def steps_to_end_of_next_year(index: pd.Index) -> int:
    """This year is that of the period after `index`. Zero unless a year has several periods."""
    per_year = frequency_of(index).per_year
    if per_year < 2:
        return 0
    years = _years(future_index(index, 2 * per_year + 4))
    return int((years <= years[0] + 1).sum())


def calendar_years(counts: pd.Series, forecast: Forecast) -> pd.DataFrame:
    """What each year will come to: the count so far, plus the forecast of the rest.

    Parameters
    ----------
    counts : Series
        Dated counts, with several periods a year.
    forecast : Forecast
        Of the periods that follow them.

    Returns
    -------
    DataFrame
        For last year and each that the forecast completes: so_far, the mean, and the lower and upper ends of a 90%
        range. A year with a missing count is left out.

    Examples
    --------
    >>> calendar_years(defaults, MSPLLAR(defaults).fit().predictive(15)).so_far.to_dict()
    {2016: 43.0, 2017: 21.0, 2018: 0.0}
    """
    periods = forecast.mean.index
    if frequency_of(counts.index).per_year < 2 or future_index(counts.index, 1)[0] != periods[0]:
        raise InputError("Calendar years need several dated counts a year, and a forecast that follows on from them.")
    ahead = _years(periods)
    after_end = _years(future_index(counts.index, len(periods) + 1))[-1]
    past = _years(counts.index)
    before_start = _years(shifted(counts.index[:1], -1, counts.index))[0]
    rows = {}
    for year in range(max(ahead[0] - 1, before_start + 1), after_end):
        so_far = counts[past == year].sum(skipna=False)
        rest = forecast.paths[:, ahead == year].sum(axis=1)
        lower, upper = so_far + np.quantile(rest, [0.05, 0.95], method="inverted_cdf")
        rows[year] = so_far, so_far + forecast.mean[ahead == year].sum(), lower, upper
    table = pd.DataFrame.from_dict(rows, "index", columns=["so_far", "mean", "lower", "upper"])
    return table.dropna().rename_axis("year")
