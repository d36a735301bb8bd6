"""A fitted panel."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mspllar.checks import probability
from mspllar.memo import lazy
from mspllar.models.panel import monitoring
from mspllar.models.panel.estimators import PanelMaximum, PanelPosterior
from mspllar.models.panel.likelihood import Drawn, PanelLikelihood, Track
from mspllar.models.panel.predicting import PanelPredicting
from mspllar.models.summary import Summary, summary_of
from mspllar.samples.frames import Data

_NEARBY_ROWS = 15  # with the estimate, two runs of the filter


class PanelResult(PanelPredicting):
    """What `PanelModel.fit` returns. A Bayesian fit's `params` are the mode, and its draws are made when needed."""

    def __init__(self, likelihood: PanelLikelihood, inference: PanelMaximum | PanelPosterior) -> None:
        self._likelihood, self._inference, self.data = likelihood, inference, likelihood.data

    def _drawn(self, number: int) -> list[Drawn]:
        return [Drawn(self._likelihood, self._inference.rows(number))]

    def _track(self) -> Track:
        return next(self._likelihood.tracks(self._inference.point[None]))

    @property
    def estimator(self) -> str:
        """Either "ml" or "bayes"."""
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
        lower, upper = self._inference.intervals(alpha)
        return pd.DataFrame({"lower": lower, "upper": upper}, self._inference.labels)

    @property
    def converged(self) -> bool:
        """Whether the search reached a peak and, for a Bayesian fit, the draws are enough."""
        return self._inference.converged

    @property
    def search_warnings(self) -> tuple[str, ...]:
        """Those of `warnings` that are known without drawing from a posterior."""
        return tuple(self._inference.search_warnings())

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to distrust the fit, in words."""
        return (*self.search_warnings, *self._inference.sampling_warnings())

    @lazy
    def llf_obs(self) -> pd.Series:
        """By period, the log chance of all its counts, given the earlier ones."""
        return pd.Series(self._likelihood.by_period(self._inference.point), self.data.index, name="llf")

    @property
    def llf(self) -> float:
        """The log-likelihood at `params`."""
        return float(self.llf_obs.sum())

    @property
    def nobs(self) -> int:
        """How many counts are not missing."""
        return int((~np.isnan(self.data.counts)).sum())

    @lazy
    def hidden_risk(self) -> pd.DataFrame:
        """By period and series, what the two hidden risks add to the log rate, given all the counts and `params`."""
        risks = self._track().risks.smoothed()
        return self.data.frame(risks.shared + risks.own)

    @lazy
    def relative_risk(self) -> pd.DataFrame:
        """By period and series, the rate as a multiple of that series' mean rate. Seasons are taken out."""
        return self.data.frame(monitoring.relative_risk(self._likelihood, self._track())[0])

    def latest_risk(self, alpha: float = 0.05) -> pd.DataFrame:
        """Who is running hot: the last period's `relative_risk`, the highest first. One that has ended has no row.

        Returns
        -------
        DataFrame
            By series: the multiple, the lower and upper ends of a 1 - `alpha` interval, and hot. That says whether
            the multiple is clearly above 1, after allowing for the number of series.
        """
        probability("alpha", alpha)
        inference = self._inference
        nearby = inference.near_the_mode(_NEARBY_ROWS) if isinstance(inference, PanelPosterior) else inference.rows()
        return monitoring.latest_risk(self._likelihood, inference.point, nearby, alpha)

    def leads(self) -> pd.DataFrame:
        """For each pair of series, whether surprises in one are followed by surprises in the other.

        A lead is no proof of contagion: one shock that reaches the two at different times looks the same.

        Returns
        -------
        DataFrame
            A row for each ordered pair, the strongest first: leader, follower, z and p_value. The p-value is already
            multiplied by the number of pairs.
        """
        return monitoring.leads(self._likelihood, self._track())

    def append(self, panel: Data, exog: Data | None = None, *, exposure: Data | None = None) -> PanelResult:
        """The same estimates, with later periods after the sample. Their `llf_obs` score the fit out of sample.

        Parameters
        ----------
        panel, exog, exposure : DataFrame
            As for `PanelModel`, for the later periods alone.
        """
        longer = self.data.followed_by(panel, exog, exposure)
        return PanelResult(PanelLikelihood(longer, self._likelihood.structure), self._inference)

    def summary(self) -> Summary:
        """The estimates with their 95% intervals: a string, which a notebook shows as a table."""
        method = "maximum likelihood" if self.estimator == "ml" else "the Bayesian estimator"
        above = [f"A panel of {self.data.in_words()}", f"Log-likelihood {self.llf:.3f}, by {method}"]
        notes = [f"Note: {each}" for each in (*self.warnings, *self._inference.remarks())]
        return summary_of(self._inference, above, notes)

    def __repr__(self) -> str:
        return f"<PanelResult: {self.data.in_words()}; log-likelihood {self.llf:.2f}>"
