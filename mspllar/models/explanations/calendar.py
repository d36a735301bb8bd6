"""What every explanation allows for besides the covariates: an unknown start, a trend and seasons."""

from dataclasses import replace

import numpy as np
import pandas as pd
import scipy
from scipy.special import fdtri

from mspllar.core import Floats
from mspllar.samples.dataset import Dataset
from mspllar.sources.calendar_terms import MOST_HARMONICS, TREND, Seasons, clear_seasons, is_season, needs_trend
from mspllar.sources.periods import frequency_of

IN_LAGS = "Season sin"  # begins the name of a column that takes the seasons out of a lag
_DISPERSION = 0.1  # keeps a few very large counts from deciding the seasonal factors
_FLOOR = 0.02  # of the usual count, for a day on which nothing is ever counted
_FEWEST_YEARS = 4  # to tell faint seasons from chance
_BY_CHANCE = 0.025


def economy_of(data: Dataset) -> Dataset:
    """Every covariate but the seasons, all in the mean: whatever the economy drives must not pass for contagion."""
    return data.with_roles([name for name in data.covariate_names if not is_season(name)], ())


def _around(values: pd.DataFrame, cycle: int) -> pd.DataFrame:
    return values.rolling(cycle, min_periods=1, center=True).mean()


def _log_factors(data: Dataset, seasons: Seasons) -> tuple[Floats, Floats]:
    """The terms' coefficients in a quasi-Poisson regression of each rate over the mean of the cycle around it.

    With them come their variances, from how far the cycles disagree.
    """
    seen = ~np.isnan(data.counts)
    cycle = seasons.cycle(data.index)
    exposure = data.sizes
    usual = (_around(pd.DataFrame((data.counts + 0.01) / exposure), cycle)[0].to_numpy() * exposure)[seen]
    covariates = pd.DataFrame(data.covariates)
    terms = seasons.terms(data.index)
    quick = ((covariates - _around(covariates, cycle)) / covariates.std()).to_numpy()
    design = np.column_stack([terms, quick, np.ones(len(seen))])[seen]
    ratios = data.observed / usual + _FLOOR
    weights = usual / (1 + _DISPERSION * usual)

    def deviance(coefficients: Floats) -> tuple[float, Floats]:
        logs = design @ coefficients
        value = weights @ (np.exp(logs) - ratios * logs)
        slopes = weights * (np.exp(logs) - ratios) @ design
        return value / weights.sum(), slopes / weights.sum()

    found = scipy.optimize.minimize(deviance, np.zeros(design.shape[1]), jac=True).x
    expected = np.exp(design @ found)
    influence = design @ np.linalg.pinv(design.T * (weights * expected) @ design) * weights[:, None]
    moves = pd.DataFrame(influence * (ratios - expected)[:, None]).groupby(np.flatnonzero(seen) // cycle).sum()
    observed = (moves.to_numpy() ** 2).sum(axis=0) * len(moves) / max(len(moves) - 1, 1)
    variances = np.maximum(observed, (expected / usual) @ influence**2)  # rare events can agree by being absent
    return found[: terms.shape[1]], variances[: terms.shape[1]]


def _trust(log_factors: Floats, variances: Floats, years: int, is_clear: bool) -> float:
    """James and Stein's share of some factors that is not noise; zero if chance could well have made them."""
    terms = len(log_factors)
    ratio = (log_factors @ log_factors + 1e-300) / (variances.sum() + 1e-300)
    is_found = terms and (is_clear or ratio > fdtri(terms, terms * (years - 1), 1 - _BY_CHANCE))
    return max(1 - 1 / ratio, 0.0) if is_found else 0.0


def _seasons_of(data: Dataset, clear: Seasons) -> tuple[Seasons, Floats, Floats]:
    """With their log factors, and the trust in each. Months and quarters may have faint ones besides the `clear`."""
    year = frequency_of(data.index).per_year
    years = int((~np.isnan(data.counts)).sum()) // max(year, 1)
    if year not in (4, 12) or years < _FEWEST_YEARS:
        log_factors = _log_factors(data, clear)[0] if any(clear) else np.zeros(0)
        return clear, log_factors, np.ones(len(log_factors))
    seasons = Seasons(MOST_HARMONICS, clear.weekdays or int(year == 12))
    log_factors, variances = _log_factors(data, seasons)
    trust = np.zeros(len(log_factors))
    for terms, is_clear in ((slice(year - 1), clear.harmonics > 1), (slice(year - 1, None), clear.weekdays > 0)):
        trust[terms] = _trust(log_factors[terms], variances[terms], years, is_clear)
    return seasons, log_factors, trust


class Calendar:
    """It is learnt from a sample, and then serves for that sample with any later periods.

    The `nuisances` are estimated with each explanation. Sharp seasons would need too many of those, so their factors
    and those of court days are estimated once, here, and multiply the exposure. The trend is the last nuisance, unless
    it is a covariate.
    """

    def __init__(self, data: Dataset) -> None:
        index = data.index
        year = frequency_of(data.index).per_year
        self._waves = Seasons(int(year > 1 and len(index) >= 2 * year))
        self._has_trend = TREND in data.covariate_names
        self._centres, self._spreads = (measure(self._columns(index), axis=0) for measure in (np.mean, np.std))
        self.nuisances = 1 + len(self._centres)
        self.trend_has_rival = not self._has_trend and needs_trend(data.covariates)
        others = data.covariates if data.exposure is None else np.column_stack([data.covariates, np.log(data.exposure)])
        seasons = clear_seasons(pd.Series(data.counts, index), others / (abs(others).max(axis=0) + 1e-300))
        clear = seasons if seasons.weekdays or seasons.harmonics > 1 else Seasons()
        # Without the last count, so that what was expected of it owes nothing to it.
        seasons, log_factors, trust = _seasons_of(data.rows(slice(-1)), clear)
        self.seasons = seasons if trust.any() else Seasons()
        self._log_factors = self._in_lags = trust * log_factors
        if any(self.seasons):
            terms = self.seasons.terms(index).to_numpy()[~np.isnan(data.counts)]
            pattern = np.linalg.lstsq(terms - terms.mean(axis=0), np.log1p(data.observed))[0]
            self._in_lags = trust * (pattern - log_factors)

    def _columns(self, index: pd.Index) -> Floats:
        return np.column_stack([self._waves.terms(index), *([] if self._has_trend else [np.arange(len(index))])])

    def added_to(self, data: Dataset, lags: tuple[int, ...]) -> Dataset:
        """After the economy come the start and the other nuisances. With sharp seasons, each lag then has a column.

        That holds the seasonal pattern which is left in the lagged count, so a coefficient of minus b removes it.
        """
        data, periods = economy_of(data), len(data.counts)
        columns = [np.arange(periods) == 0, *((self._columns(data.index) - self._centres) / self._spreads).T]
        exposure = data.exposure
        if any(self.seasons):
            terms = self.seasons.terms(data.index).to_numpy()
            exposure = np.exp(terms @ self._log_factors) * data.sizes
            columns += [np.append(np.zeros(lag), terms @ self._in_lags)[:periods] for lag in lags]
        # Named as seasons, so that they count as calendar terms.
        own = [f"{'Season cos' if k < self.nuisances else IN_LAGS} {k}" for k in range(len(columns))]
        names = (*data.covariate_names, *own)
        covariates = np.column_stack([data.covariates, *columns])
        return replace(data, covariates=covariates, covariate_names=names, exposure=exposure)
