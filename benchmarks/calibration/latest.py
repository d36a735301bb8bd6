"""How often the last month is called unusual, and the rate rising, on SIMULATED counts with seasons and court days."""

import numpy as np
import pandas as pd

from mspllar import MSPLLAR, PanelModel
from mspllar.forecasting.latest import clear_drift
from mspllar.sources.calendar_terms import calendar_terms
from mspllar.studies import Runner, weigh_evidence

_MONTHS = 180
_SEASONS = np.array([0.05, 0.0, 0.12, 0.0, 0.02, 0.08, -0.15, -0.3, 0.1, 0.12, 0.02, -0.06])
_MEMORY = 0.95
_SHOCK = 0.03
_DISPERSION = 0.003


def calendar_factors(months: pd.PeriodIndex) -> np.ndarray:
    """A fifth Tuesday adds 9%."""
    days = pd.date_range(months[0].start_time, months[-1].end_time)
    tuesdays = pd.Series(days.day_of_week == 1).groupby(days.to_period("M")).sum().to_numpy()
    return np.asarray(np.exp(_SEASONS[months.month - 1]) * 1.09 ** (tuesdays - 4))


def _counts(means: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return random.poisson(means * random.gamma(1 / _DISPERSION, _DISPERSION, means.shape)).astype(float)


def court_series(level: float, random: np.random.Generator, months: pd.PeriodIndex) -> tuple[pd.Series, float]:
    """With four standard deviations of the last count, given the counts before it."""
    risk = np.zeros(len(months))
    for t, shock in enumerate(random.normal(0, _SHOCK, len(months))):
        risk[t] = _MEMORY * risk[t - 1] + shock
    means = level * np.exp(risk) * calendar_factors(months)
    noise = 1 / means[-1] + _DISPERSION
    unknown = _SHOCK**2
    for _ in months:  # the variance of the risk settles where Kalman's filter leaves it
        unknown = _MEMORY**2 * unknown * noise / (unknown + noise) + _SHOCK**2
    return pd.Series(_counts(means, random), months), round(4 * means[-1] * np.sqrt(noise + unknown))


def _months(seed: int) -> pd.PeriodIndex:
    return pd.period_range(end=pd.Period("2020-01") + seed % 60, periods=_MONTHS)


def is_unusual(counts: pd.Series) -> bool:
    return weigh_evidence(MSPLLAR(counts), other_priors=False, runner=Runner(workers=1)).latest().unusual


def latest_trial(level: float, seed: int) -> dict[str, bool]:
    random = np.random.default_rng((7, seed))
    months = _months(seed)
    counts, rise = court_series(level, random, months)
    raised = counts + rise * (months == months[-1])
    steady = level * calendar_factors(months)
    growth = 1.3 ** (np.arange(1 - _MONTHS, 1).clip(-24) / 12)
    drifts = [clear_drift(pd.Series(_counts(each, random), months), None, 12) for each in (steady, steady * growth)]
    return {
        "ordinary, called unusual": is_unusual(counts),
        "a rise, caught": is_unusual(raised),
        "steady, called moving": drifts[0] is not None,
        "30% a year, called rising": drifts[1] is not None and drifts[1].change > 0,
    }


def panel_trial(seed: int) -> dict[str, bool]:
    """Five series, of which the first has the rise."""
    random = np.random.default_rng((8, seed))
    months = _months(seed)
    drawn = [court_series(level, random, months) for level in (60, 10, 30, 100, 300)]
    counts = pd.DataFrame({f"series {k}": each for k, (each, _) in enumerate(drawn)})
    raised = counts.copy()
    raised.iloc[-1, 0] += drawn[0][1]
    exog = calendar_terms(months, 6, trend=False, weekdays=5)
    ordinary, surprised = (PanelModel(each, exog).fit().surprises().unusual for each in (counts, raised))
    return {"ordinary, called unusual": ordinary.any(), "a rise, caught": surprised["series 0"]}
