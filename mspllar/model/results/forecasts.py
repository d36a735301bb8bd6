"""A result's forecasts of the periods after its sample."""

import warnings
from collections.abc import Sized

import numpy as np
import pandas as pd

from mspllar.checks import whole_number
from mspllar.core.coefficients import Coefficients, unstacked
from mspllar.errors import ForecastWarning
from mspllar.model.forecasting.distribution import Forecast
from mspllar.model.forecasting.forecast import Forecaster, extended, future_index
from mspllar.model.frames import Table, as_pandas
from mspllar.model.results.switching import SwitchingResult

_USUAL_STEPS = 12
_PATHS_PER_DRAW = 20  # the far tail comes from the few most extreme draws, so it needs many


class ForecastResult(SwitchingResult):
    def predictive(
        self,
        steps: int | None = None,
        exog: Table | None = None,
        *,
        exposure: Table | float | None = None,
        exog_tvtp: Table | None = None,
        paths: int = 20_000,
        seed: int = 0,
        warn: bool = True,
    ) -> Forecast:
        """The distribution of the next counts, by simulation.

        Parameters
        ----------
        steps : how many periods ahead: by default 12, or as many as `exog` has rows if that is fewer.
        exog, exposure, exog_tvtp : their values in those periods. By default they keep their last value. `exog` may
            hold the columns of `exog_tvtp` too.
        paths : how many to simulate; fewer are drawn past 100 steps.
        seed : for the simulation.
        warn : whether to issue each of the forecast's `warnings` as a `ForecastWarning`.

        Returns
        -------
        A `Forecast`, with quantiles for each period and for the total.

        Examples
        --------
        >>> year = MSPLLAR(defaults).fit().predictive(12)
        >>> year.paths.shape
        (20000, 12)
        >>> round(year.chance_total_reaches(40), 1)
        0.1
        """
        if steps is None:
            given = map(as_pandas, (exog, exog_tvtp))
            steps = min([_USUAL_STEPS, *(len(rows) for rows in given if isinstance(rows, Sized))])
        index = future_index(self.data.index, steps)
        forecaster = Forecaster(
            self.model, index, extended(self.model, index, exog, exog_tvtp, exposure), self._is_estimated
        )
        draws = self._plausible_sets(whole_number("paths", paths, 100, np.inf) // _PATHS_PER_DRAW)
        forecast = forecaster.forecast(self._coefficients, unstacked(draws), paths, seed)
        for sentence in forecast.warnings if warn else ():
            warnings.warn(sentence, ForecastWarning, stacklevel=2)
        return forecast

    def forecast(
        self,
        steps: int | None = None,
        exog: Table | None = None,
        *,
        alpha: float = 0.05,
        exposure: Table | float | None = None,
        exog_tvtp: Table | None = None,
        paths: int = 20_000,
        seed: int = 0,
    ) -> pd.DataFrame:
        """`predictive` as a table.

        Parameters
        ----------
        steps, exog, exposure, exog_tvtp, paths, seed : as for `predictive`.
        alpha : one less the range's coverage.

        Returns
        -------
        By period: mean, plug_in, lower, upper, median and the regime probabilities.

        Examples
        --------
        >>> list(MSPLLAR(defaults).fit().forecast(2).index.astype(str))
        ['2017-10', '2017-11']
        """
        return self.predictive(steps, exog, exposure=exposure, exog_tvtp=exog_tvtp, paths=paths, seed=seed).table(alpha)

    def _plausible_sets(self, wanted: int) -> Coefficients:
        """As `_plausible_stack`, with more sets if they are `wanted` and to be had."""
        return self._plausible_stack
