"""A fitted panel."""

import warnings
from collections.abc import Sized

import numpy as np
import pandas as pd

from mspllar.checks import one_of, whole_number
from mspllar.core import Floats
from mspllar.errors import ForecastWarning
from mspllar.inference import Inference
from mspllar.memo import lazy
from mspllar.models.panel.forecast import PanelForecast, Simulation
from mspllar.models.panel.likelihood import PanelLikelihood, Smoothed
from mspllar.samples.frames import Data
from mspllar.sources.calendar_terms import is_calendar_term
from mspllar.sources.frequency import frequency_of, period_label
from mspllar.text import plural

SOURCES = ("baseline", "economy", "shared_risk", "own_risk", "within", "between")
_CALM = 0.1  # a source adds nothing in the calmest tenth of its periods
_SMOOTHED_DRAWS, _FORECAST_DRAWS, _USUAL_STEPS = 24, 400, 12


class PanelResult:
    """What `PanelModel.fit` returns. A Bayesian fit's `params` are the mode, and its draws are made when needed."""

    def __init__(self, likelihood: PanelLikelihood, inference: Inference) -> None:
        self._likelihood, self._inference, self._data = likelihood, inference, likelihood.data

    @property
    def counts(self) -> pd.DataFrame:
        """By period and series; NaN where missing."""
        return self._data.frame(self._data.counts.copy())

    @property
    def estimator(self) -> str:
        """ "ml" or "bayes"."""
        return self._inference.estimator.kind

    @property
    def params(self) -> pd.Series:
        """The estimates, under labels such as "level[Energy]", "own_sd" and "within"."""
        return self._inference.params.copy()

    @property
    def bse(self) -> pd.Series:
        """Standard errors, or posterior standard deviations. NaN for an estimate on a bound."""
        return pd.Series(self._inference.errors, self._inference.labels)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """The lower and upper ends of each parameter's 1 - `alpha` interval."""
        return pd.DataFrame(
            dict(zip(("lower", "upper"), self._inference.intervals(alpha), strict=True)), self._inference.labels
        )

    @property
    def converged(self) -> bool:
        """Whether the search reached a peak and, for a Bayesian fit, the draws are enough."""
        return self._inference.converged

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to distrust the fit, in words."""
        return (*self._inference.search_warnings(), *self._inference.sampling_warnings())

    @lazy
    def llf_obs(self) -> pd.Series:
        """By period, the log chance of all its counts, given the earlier ones."""
        return pd.Series(self._likelihood.by_period(self._inference.point), self._data.first.index, name="llf")

    @property
    def llf(self) -> float:
        """The log-likelihood at `params`."""
        return float(self.llf_obs.sum())

    @property
    def nobs(self) -> int:
        """How many counts are not missing."""
        return int((~np.isnan(self._data.counts)).sum())

    @lazy
    def hidden_risk(self) -> pd.DataFrame:
        """By period and series, what the two hidden risks add to the log rate, given all the counts and `params`."""
        (found,) = self._likelihood.smoothed(self._inference.point[None])
        return self._data.frame(found.shared + found.own)

    def _split(self, row: Floats, found: Smoothed) -> Floats:
        """Periods x series x SOURCES."""
        structure, design = self._likelihood.structure, self._likelihood.design
        blocks, is_economic = (
            structure.blocks(row[None]),
            ~np.array([*map(is_calendar_term, structure.covariates)], bool),
        )
        moving = np.dstack([(design * is_economic) @ blocks.slopes[0].T, found.shared, found.own])
        log_rate = blocks.level + design @ blocks.slopes[0].T + found.shared + found.own + found.variance / 2
        lifts = (moving - np.quantile(moving, _CALM, axis=0)).clip(0)
        whole = lifts.sum(axis=-1, keepdims=True)
        shares = np.dstack([np.exp(-whole), -np.expm1(-whole) * lifts / np.maximum(whole, 1e-300)])
        return np.dstack([(self._data.exposure * np.exp(log_rate))[..., None] * shares, found.within, found.between])

    @lazy
    def _attributed(self) -> Floats:
        rows = self._inference.rows(_SMOOTHED_DRAWS)
        return sum(map(self._split, rows, self._likelihood.smoothed(rows)), np.zeros(1)) / len(rows)

    def attribution(self, series: str | None = None) -> pd.DataFrame:
        """Each period's expected count, given the whole sample, split among its sources.

        It takes this model to be right. A model with contagion credits it with a share even where there is none.

        Parameters
        ----------
        series : one of them; by default their total.

        Returns
        -------
        By period: baseline, economy, shared_risk, own_risk, and contagion within and between. The baseline is what to
        expect with the others at their calmest, and holds any seasons.
        """
        names = list(self._data.series)
        if series is not None:
            one_of("The series", series, names)
        values = self._attributed.sum(axis=1) if series is None else self._attributed[:, names.index(series)].copy()
        return pd.DataFrame(values, self._data.first.index, list(SOURCES))

    def append(self, panel: Data, exog: Data | None = None, *, exposure: Data | None = None) -> "PanelResult":
        """The same estimates, with later periods after the sample. Their `llf_obs` score the fit out of sample.

        Parameters
        ----------
        panel, exog, exposure : as for `PanelModel`, for the later periods alone.
        """
        longer = self._data.followed_by(panel, exog, exposure)
        return PanelResult(PanelLikelihood(longer, self._likelihood.structure), self._inference)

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
        steps : how many periods ahead: by default 12, or as many as `exog` has rows if that is fewer.
        exog, exposure : their values in those periods. By default they keep their last value.
        paths : how many to simulate; fewer are drawn for many series and steps.
        seed : for the simulation.
        warn : whether to issue each of the total's `warnings` as a `ForecastWarning`.

        Returns
        -------
        A `Forecast` of the total. Indexing it by a series gives that one's.
        """
        if steps is None:
            steps = min(_USUAL_STEPS, len(exog)) if isinstance(exog, Sized) else _USUAL_STEPS
        longer, paths = self._data.with_future(steps, exog, exposure), whole_number("paths", paths, 100, np.inf)
        rows = self._inference.rows(min(_FORECAST_DRAWS, paths))
        forecast = Simulation(self._likelihood, longer, rows, paths, seed).forecast()
        for sentence in forecast.warnings if warn else ():
            warnings.warn(sentence, ForecastWarning, stacklevel=2)
        return forecast

    def _span(self) -> str:
        index = self._data.first.index
        periods = plural(len(index), frequency_of(index).noun)
        return f"{len(self._data.series)} series over {periods}, {period_label(index[0])} to {period_label(index[-1])}"

    def summary(self, alpha: float = 0.05) -> str:
        """The estimates with their 1 - `alpha` intervals, as plain text."""
        table = pd.DataFrame(self._inference.summary_columns(), self._inference.labels).join(self.conf_int(alpha))
        method = "maximum likelihood" if self.estimator == "ml" else "the Bayesian estimator"
        lines = [f"{self._span()}, by {method}", f"Log-likelihood {self.llf:.2f}", ""]
        notes = [f"Note: {each}" for each in (*self.warnings, *self._inference.remarks())]
        return "\n".join([*lines, table.to_string(float_format="{:z.3f}".format, na_rep="-"), *notes])

    def __repr__(self) -> str:
        return f"<PanelResult: {self._span()}; log-likelihood {self.llf:.2f}>"
