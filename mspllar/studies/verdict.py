"""What weighing the evidence gives: the verdict, and effects and forecasts that follow it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mspllar.checks import one_of
from mspllar.core import Floats
from mspllar.forecasting import Forecast
from mspllar.inference import table_of_draws
from mspllar.models import Fit, Model, model_of
from mspllar.models.explanations import EXPLANATIONS, Average
from mspllar.models.mspllar import MSPLLAR, built
from mspllar.models.switching import Result
from mspllar.samples.frames import Data
from mspllar.studies.headline import Verdict
from mspllar.studies.runner import Runner
from mspllar.text import chance

_FEWEST_DRAWS = 40  # with contagion, to say what it would be like
_BY_NAME = {each.name: each for each in EXPLANATIONS}


def _if_contagious(values: Floats, responses: Floats, alpha: float) -> pd.DataFrame:
    """Over the draws that have a response; NaN if they are too few."""
    contagious = responses.any(axis=1)
    if contagious.sum() < _FEWEST_DRAWS:
        return np.nan * table_of_draws(values, alpha)
    return table_of_draws(values[contagious], alpha)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Evidence(Verdict):
    """What `weigh_evidence` returns. Its effects and forecasts average over the explanations, by their probabilities.

    Attributes
    ----------
    table : DataFrame
        By explanation, the most probable first: probability, prior, log_evidence, its std_error, and whether the
        explanation has contagion.
    sensitivity : DataFrame
        `contagion` and `some_regimes_only` under tighter, the usual and wider priors.
    error : float
        The sampler's standard error in `contagion`.
    risk_explanation : str
        The most probable explanation with a hidden risk, whose path `hidden_risk` gives.
    remarks : tuple of str
        Lesser things to know, in words.
    overturned : float or None
        If the total's `parts` overturned its verdict, the probability of contagion that the total alone gave.
        `contagion` is then theirs, and all else follows the explanations without contagion.
    """

    risk_explanation: str
    _risk_fit: Result
    _average: Average
    _other_priors: Callable[[Runner], pd.DataFrame]

    @property
    def hidden_risk(self) -> pd.DataFrame:
        """By period, what the hidden risk adds to the log mean, with a 95% band: risk, lower and upper."""
        return self._risk_fit.hidden_risk.copy()

    def model(self, explanation: str) -> MSPLLAR:
        """The model behind a row of `table`, to fit and examine like any other.

        It has the usual priors, and only the trend and seasons that you gave. So its fit is close to the one that was
        weighed, and not the same.

        Examples
        --------
        >>> weigh_evidence(MSPLLAR(defaults)).model("frailty").param_names
        ['d[1]', 'phi[1]', 'risk_sd[1]', 'risk_rho[1]']
        """
        one_of("explanation", explanation, _BY_NAME)
        data, lags = self._average.data, self._average.specification.lags
        specification = _BY_NAME[explanation].for_users(lags, bool(data.covariate_names))
        return built(MSPLLAR, data.with_roles(data.covariate_names, ()), specification)

    def weight_of(self, model: Model | Fit[Any]) -> float:
        """The probability of the explanations that are like `model`, or a result of it.

        They agree with it on whether there are regimes, a hidden risk and contagion.
        """
        model = model_of(model)
        kind = model.k_regimes > 1, model.specification.has_hidden_risk, model.has_contagion
        alike = [
            each.name
            for each in EXPLANATIONS
            if (each.regimes > 1, each.frailty != "none", each.contagious_regimes > 0) == kind
        ]
        return float(self.table.probability.reindex(alike).sum())

    def impulse_response(self, steps: int = 24, alpha: float = 0.05) -> pd.DataFrame:
        """How many more events to expect in each period after one extra event, if there is contagion at all.

        Parameters
        ----------
        steps : int, default 24
            How many periods to follow.
        alpha : float, default 0.05
            One less the band's coverage.

        Returns
        -------
        DataFrame
            By period after the event, from 1: the median as estimate, lower and upper. They are over the explanations
            with contagion, and NaN if those have next to no probability.
        """
        responses = self._average.responses(steps)
        table = _if_contagious(responses, responses, alpha)[["estimate", "lower", "upper"]]
        return table.set_axis(pd.RangeIndex(1, steps + 1, name="step"))

    def echo(self, steps: int = 24, alpha: float = 0.05, *, if_contagious: bool = False) -> pd.DataFrame:
        """How many more events follow one extra event. An explanation without contagion counts as saying none.

        Parameters
        ----------
        steps : int, default 24
            How many periods to add up.
        alpha : float, default 0.05
            One less the interval's coverage.
        if_contagious : bool, default False
            Whether to average over just the explanations with contagion.

        Returns
        -------
        DataFrame
            One row: the median as estimate, std_error, lower, upper, p_value, and in half_within the periods that half
            of any echo takes.

        Examples
        --------
        >>> evidence = weigh_evidence(MSPLLAR(defaults))
        >>> evidence.echo(24).lower.item()  # there may be no contagion
        0.0
        """
        responses = self._average.responses(steps)
        totals, sizes = responses.sum(axis=1, keepdims=True), self.impulse_response(steps).estimate.cumsum()
        table = _if_contagious(totals, responses, alpha) if if_contagious else table_of_draws(totals, alpha)
        if not totals.any():  # it is surely zero, which is not the same as being fixed at zero
            table = table.fillna({"std_error": 0.0, "p_value": 1.0})
        return table.assign(half_within=(sizes >= sizes.iloc[-1] / 2).idxmax()).set_axis(["average"])

    def covariate_effects(
        self, steps: int = 1, alpha: float = 0.05, *, together: Mapping[str, Sequence[str]] | None = None
    ) -> pd.DataFrame:
        """The percent change in the expected count when a covariate is one standard deviation higher.

        Parameters
        ----------
        steps : int, default 1
            For how many periods it has been higher. From 2 on, feedback and contagion add to the effect.
        alpha : float, default 0.05
            One less the intervals' coverage.
        together : dict, optional
            By a name for each row, covariates that rise together, such as the lags of one.

        Returns
        -------
        DataFrame
            By covariate, leaving out seasons: estimate, lower and upper in percent, and a two-sided p_value.
        """
        return self._average.covariate_effects(steps, alpha, together)

    def attribution(self) -> pd.DataFrame:
        """Why, and when: each period's expected count, given the whole sample, split among its sources.

        Returns
        -------
        DataFrame
            By period: baseline, economy, hidden_risk and contagion. The baseline is what to expect with the other three
            at their calmest, and holds any trend and seasons. Regimes count as a hidden risk.

        Examples
        --------
        >>> sources = weigh_evidence(MSPLLAR(defaults)).attribution()
        >>> list(sources), bool(abs(sources.sum().sum() / defaults.sum() - 1) < 0.02)
        (['baseline', 'economy', 'hidden_risk', 'contagion'], True)
        """
        return self._average.attribution()

    def shares(self, first: object = None, last: object = None, alpha: float = 0.05) -> pd.DataFrame:
        """Each source's share of `attribution`, from the `first` period to the `last`: by default, over all of them.

        Returns
        -------
        DataFrame
            By source: the estimate, and the lower and upper ends of a 1 - `alpha` interval.
        """
        return self._average.shares(slice(first, last), alpha)

    def predictive(self, steps: int | None = None, exog: Data | None = None, **options: Any) -> Forecast:
        """The distribution of the next counts. It takes the arguments of `Result.predictive`.

        Examples
        --------
        >>> weigh_evidence(MSPLLAR(defaults)).predictive(12).paths.shape
        (20000, 12)
        """
        return self._average.predictive(steps, exog, **options)

    def forecast(self, steps: int | None = None, exog: Data | None = None, **options: Any) -> pd.DataFrame:
        """`predictive` as a table. It takes the arguments of `Result.forecast`."""
        return self._average.forecast(steps, exog, **options)

    def __repr__(self) -> str:
        doubt = "" if self.converged else ", but the sampler has not converged"
        return f"<Evidence: the probability of contagion is {chance(self.contagion)}{doubt}; see .summary()>"


def average_of(evidence: Evidence) -> Average:
    """What studies forecast with."""
    return evidence._average  # noqa: SLF001 - kept off the public class


def with_other_priors(evidence: Evidence, runner: Runner) -> Evidence:
    """It needs nothing from the memo, which a large class can empty between the headline and this."""
    if evidence.overturned is not None:
        return evidence
    return replace(evidence, sensitivity=evidence._other_priors(runner))  # noqa: SLF001
