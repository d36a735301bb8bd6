"""What a panel's fit and an average of such fits both offer: where the counts came from, and those to come."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
import pandas as pd

from mspllar.checks import one_of, whole_number
from mspllar.core import Floats
from mspllar.memo import lazy
from mspllar.models.attribution import shares_of_sources
from mspllar.models.panel.forecast import PanelForecast, Simulation
from mspllar.models.panel.likelihood import Drawn, PanelLikelihood, Track
from mspllar.models.predicting import usual_steps, warn_of
from mspllar.samples.frames import Data
from mspllar.samples.panel import PanelData
from mspllar.sources.calendar_terms import is_calendar_term

SOURCES = ("baseline", "economy", "shared_risk", "own_risk", "within", "between")
_SMOOTHED_DRAWS, _FORECAST_DRAWS = 32, 200


def _split(likelihood: PanelLikelihood, track: Track) -> Floats:
    """Periods x series x SOURCES. Those that multiply share what they add as they share its logarithm."""
    risks = track.risks.smoothed()
    economy = likelihood.part_of_log_rate(track.blocks, lambda name: not is_calendar_term(name))
    shares = shares_of_sources(np.dstack([economy, risks.shared, risks.own]))
    expected = likelihood.data.exposure * track.rate_without_contagion(risks)
    return np.dstack([expected[..., None] * shares, track.within, track.between]) * likelihood.data.has_begun[..., None]


class PanelPredicting(ABC):
    data: PanelData

    @abstractmethod
    def _drawn(self, number: int) -> list[Drawn]:
        """About so many equally probable rows of parameters, or the one estimate."""

    @property
    def has_contagion(self) -> bool:
        """Whether earlier counts move the forecasts."""
        return any(each.likelihood.structure.options.contagion for each in self._drawn(_FORECAST_DRAWS))

    @property
    def counts(self) -> pd.DataFrame:
        """By period and series; NaN where missing."""
        return self.data.frame(self.data.counts.copy())

    @lazy
    def _attributed(self) -> Floats:
        draws = self._drawn(_SMOOTHED_DRAWS)
        splits = (_split(likelihood, track) for likelihood, rows in draws for track in likelihood.tracks(rows))
        return sum(splits, np.zeros(1)) / sum(len(each.rows) for each in draws)

    def attribution(self, series: str | None = None) -> pd.DataFrame:
        """Each period's expected count, given the whole sample, split among its sources.

        One model with contagion credits it with a share even where there is none. The attribution of what
        `weigh_evidence` returns allows for that.

        Parameters
        ----------
        series : str, optional
            One of the series. By default it is their total.

        Returns
        -------
        DataFrame
            By period: baseline, economy, shared_risk, own_risk, and contagion within and between. The baseline is
            what to expect with the others at their calmest, and holds any seasons.
        """
        names = list(self.data.series)
        if series is not None:
            one_of("The series", series, names)
        values = self._attributed.sum(axis=1) if series is None else self._attributed[:, names.index(series)].copy()
        return pd.DataFrame(values, self.data.index, list(SOURCES))

    def predictive(
        self,
        steps: int | None = None,
        exog: Data | None = None,
        *,
        exposure: Data | None = None,
        paths: int = 20_000,
        seed: int = 0,
        warn: bool = True,
    ) -> PanelForecast:
        """The distribution of the next counts, by simulation.

        Parameters
        ----------
        steps : int, optional
            How many periods ahead: by default 12, or as many as `exog` has rows if that is fewer.
        exog, exposure : DataFrame, optional
            Their values in those periods. By default they keep their last value.
        paths : int
            About how many to simulate. Fewer are drawn for many series and steps.
        seed : int
            For the simulation.
        warn : bool
            Whether to issue each of the forecast's `warnings` as a `ForecastWarning`.

        Returns
        -------
        Forecast
            That of the total. Indexing it by a series gives that one's.
        """
        steps = usual_steps(exog) if steps is None else steps
        longer, paths = self.data.with_future(steps, exog, exposure), whole_number("paths", paths, 100, np.inf)
        forecast = Simulation(self._drawn(min(_FORECAST_DRAWS, paths)), longer, paths, seed).forecast()
        if warn:
            warn_of(forecast)
        return forecast
