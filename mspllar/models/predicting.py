"""What a fit and an average of fits both offer: the counts to come."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Sized
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from mspllar.checks import whole_number
from mspllar.errors import ForecastWarning
from mspllar.forecasting import Forecast, Mixture
from mspllar.models.model import Options
from mspllar.samples.covariates import matched_covariates
from mspllar.samples.dataset import Dataset
from mspllar.samples.frames import Data, as_pandas
from mspllar.samples.reading import read_future, read_later_data

_USUAL_STEPS = 12


def usual_steps(*futures: Data | None) -> int:
    """No more than any of the covariates' `futures` has rows."""
    return min([_USUAL_STEPS, *(len(rows) for rows in map(as_pandas, futures) if isinstance(rows, Sized))])


def warn_of(forecast: Forecast) -> None:
    """At the line that called `predictive`."""
    for sentence in forecast.warnings:
        warnings.warn(sentence, ForecastWarning, stacklevel=3)


class Predicting(ABC):
    data: Dataset
    specification: Options

    @abstractmethod
    def _forecast(self, longer: Dataset, paths: int, seed: int) -> Forecast:
        """For the periods that `longer` adds to the sample."""

    @abstractmethod
    def _carried_to(self, data: Dataset) -> Self:
        """With the same estimates."""

    @abstractmethod
    def _later(self, positions: slice, assumed: Dataset | None) -> Mixture:
        """Each count's distribution given those before it, with the draws reweighed from the first position on."""

    def predictive(
        self,
        steps: int | None = None,
        exog: Data | None = None,
        *,
        exposure: Data | float | None = None,
        exog_tvtp: Data | None = None,
        paths: int = 20_000,
        seed: int = 0,
        warn: bool = True,
    ) -> Forecast:
        """The distribution of the next counts, by simulation.

        Parameters
        ----------
        steps : int, optional
            How many periods ahead: by default 12, or as many as `exog` has rows if that is fewer.
        exog : array_like, optional
            The covariates in those periods, which may include those of `exog_tvtp`. By default they keep their last
            value, and those of `calendar_terms` carry on.
        exposure : array_like or float, optional
            The exposure in those periods. By default it keeps its last value.
        exog_tvtp : array_like, optional
            The covariates that drive the transitions, likewise.
        paths : int, default 20000
            How many to simulate; fewer are drawn past 100 steps.
        seed : int, default 0
            Seeds the simulation.
        warn : bool, default True
            Whether to issue each of the forecast's `warnings` as a `ForecastWarning`.

        Returns
        -------
        Forecast
            The simulated paths, with quantiles for each period and for the total.

        Examples
        --------
        >>> year = MSPLLAR(defaults).fit().predictive(12)
        >>> year.paths.shape
        (20000, 12)
        >>> round(year.chance_total_reaches(40), 1)
        0.1
        """
        steps = usual_steps(exog, exog_tvtp) if steps is None else steps
        longer = read_future(self.data, steps, exog, exog_tvtp, exposure, self.specification.link)
        forecast = self._forecast(longer, whole_number("paths", paths, 100, np.inf), seed)
        if warn:
            warn_of(forecast)
        return forecast

    def forecast(
        self,
        steps: int | None = None,
        exog: Data | None = None,
        *,
        alpha: float = 0.05,
        exposure: Data | float | None = None,
        exog_tvtp: Data | None = None,
        paths: int = 20_000,
        seed: int = 0,
    ) -> pd.DataFrame:
        """`predictive` as a table.

        Parameters
        ----------
        steps : int, optional
            As for `predictive`.
        exog : array_like, optional
            As for `predictive`.
        exposure : array_like or float, optional
            As for `predictive`.
        exog_tvtp : array_like, optional
            As for `predictive`.
        paths : int, default 20000
            As for `predictive`.
        seed : int, default 0
            As for `predictive`.
        alpha : float, default 0.05
            One less the range's coverage.

        Returns
        -------
        DataFrame
            By period: mean, plug_in, lower, upper, median and the regime probabilities.

        Examples
        --------
        >>> list(MSPLLAR(defaults).fit().forecast(2).index.astype(str))
        ['2017-10', '2017-11']
        """
        return self.predictive(steps, exog, exposure=exposure, exog_tvtp=exog_tvtp, paths=paths, seed=seed).table(alpha)

    def predict_later(
        self,
        endog: Data,
        exog: Data | None = None,
        *,
        exposure: Data | None = None,
        exog_tvtp: Data | None = None,
        assumed: Data | None = None,
    ) -> Mixture:
        """The distribution of each count after the sample, given those before it, as a backtest needs.

        Parameters
        ----------
        endog : array_like
            As for `append`.
        exog : array_like, optional
            As for `append`.
        exposure : array_like, optional
            As for `append`.
        exog_tvtp : array_like, optional
            As for `append`.
        assumed : array_like, optional
            Each period's covariates, those of `exog_tvtp` included, as they were taken to be before it.

        Returns
        -------
        Mixture
            It has a row for each later period. A Bayesian fit reweighs its draws as the counts arrive.

        Examples
        --------
        >>> later = MSPLLAR(defaults[:"2008"]).fit().predict_later(defaults["2009-01":"2009-03"])
        >>> later.mean().round().tolist(), later.quantile(0.95).tolist()
        ([4.0, 5.0, 6.0], [8.0, 9.0, 10.0])
        """
        longer, link = self.append(endog, exog, exposure=exposure, exog_tvtp=exog_tvtp), self.specification.link
        later, taken = slice(len(self.data.counts), len(longer.data.counts)), None
        if assumed is not None:
            data = longer.data.rows(later)
            taken = replace(data, covariates=matched_covariates(data, assumed, None, data.index, link))
        return longer._later(later, taken)

    def append(
        self, endog: Data, exog: Data | None = None, *, exposure: Data | None = None, exog_tvtp: Data | None = None
    ) -> Self:
        """The same estimates, with more data after the sample.

        What the filter said of the earlier periods does not change, and standard errors stay those of the fit.

        Parameters
        ----------
        endog : array_like
            The later counts. If they are dated, any periods that they skip are missing.
        exog, exposure, exog_tvtp : array_like, optional
            For the same periods, if the model has them. Named covariates are matched by name.

        Returns
        -------
        Result
            The result for the whole span.

        Examples
        --------
        >>> result = MSPLLAR(defaults[:"2015"]).fit()
        >>> longer = result.append(defaults["2016":])
        >>> longer.nobs - result.nobs, longer.parameters == result.parameters
        (21, True)
        """
        return self._carried_to(read_later_data(self.data, endog, exog, exog_tvtp, exposure, self.specification.link))
