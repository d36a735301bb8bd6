"""What every explanation allows for besides the covariates: an unknown start, a trend and seasons."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import optimize

from mspllar.core import Floats
from mspllar.samples.dataset import Dataset
from mspllar.sources.calendar_terms import TREND, Seasons, clear_seasons, is_season, needs_trend
from mspllar.sources.periods import frequency_of

IN_LAGS = "Season sin"  # begins the name of a column that takes the seasons out of a lag
_DISPERSION = 0.1  # keeps a few very large counts from deciding the seasonal factors
_FLOOR = 0.02  # of the usual count, for a day on which nothing is ever counted


def economy_of(data: Dataset) -> Dataset:
    """Every covariate but the seasons, all in the mean: whatever the economy drives must not pass for contagion."""
    return data.with_roles([name for name in data.covariate_names if not is_season(name)], ())


def _around(values: pd.DataFrame, cycle: int) -> pd.DataFrame:
    return values.rolling(cycle, min_periods=1, center=True).mean()


def _log_factors(data: Dataset, seasons: Seasons) -> Floats:
    """The terms' coefficients in a quasi-Poisson regression of each rate over the mean of the cycle around it."""
    seen = ~np.isnan(data.counts)
    cycle = frequency_of(data.index).per_year if seasons.harmonics else seasons.weekdays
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

    return np.asarray(optimize.minimize(deviance, np.zeros(design.shape[1]), jac=True).x[: terms.shape[1]])


class Calendar:
    """It is learnt from a sample, and then serves for that sample with any later periods.

    The `nuisances` are estimated with each explanation. Sharp seasons would need too many of those, so their factors
    are estimated once, here, and multiply the exposure. The trend is the last nuisance, unless it is a covariate.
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
        self.seasons = seasons if seasons.weekdays or seasons.harmonics > 1 else Seasons()
        self._log_factors = self._in_lags = np.zeros(0)
        if any(self.seasons):
            self._log_factors = _log_factors(data, self.seasons)
            seen = ~np.isnan(data.counts)
            terms = self.seasons.terms(index).to_numpy()[seen]
            pattern = np.linalg.lstsq(terms - terms.mean(axis=0), np.log1p(data.observed))[0]
            self._in_lags = pattern - self._log_factors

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
