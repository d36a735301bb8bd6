"""How well the estimator recovers known parameters from simulated series."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mspllar.errors import probability, whole_number
from mspllar.inference.estimator import Estimator, Search
from mspllar.inference.maximum_likelihood import wald_limits
from mspllar.inference.parametrisation import ParameterName
from mspllar.models.mspllar import MSPLLAR
from mspllar.models.switching import Parameters, Result, check_estimable, family_of, simulate
from mspllar.studies.bootstrap import refits
from mspllar.studies.runner import Runner
from mspllar.text import plural


@dataclass(frozen=True, eq=False)
class Recovery:
    simulated: pd.DataFrame
    truth: pd.Series
    result: Result

    @property
    def agreement(self) -> float:
        """The share of periods whose most probable regime is the true one."""
        return float((self.result.regimes == self.simulated.regime).mean())


def recover(parameters: Parameters, nobs: int, seed: int = 0) -> Recovery:
    simulated = simulate(parameters, nobs, seed=seed)
    model = MSPLLAR(simulated["count"].rename("simulated count"), k_regimes=parameters.k_regimes)
    blind = Estimator(Search(seed)).fit(model)
    overlap = np.eye(parameters.k_regimes)[simulated.regime - 1].T @ blind.smoothed_probabilities.to_numpy()
    order = max(map(list, permutations(range(len(overlap)))), key=lambda order: overlap[:, order].trace())
    matched = blind.renumbered([regime + 1 for regime in order])
    return Recovery(simulated, model.evaluate(parameters).params, matched)


@dataclass(frozen=True, eq=False)
class MonteCarlo:
    """`estimates` and `errors` have a row per converged fit; an error is NaN where a fit has none."""

    truth: pd.Series
    estimates: pd.DataFrame
    errors: pd.DataFrame
    failed: int
    terms: Mapping[str, ParameterName]

    @property
    def replications(self) -> int:
        """Series simulated, whether or not their fit converged."""
        return len(self.estimates) + self.failed

    @property
    def lacking_errors(self) -> int:
        """Converged fits in which some parameter, usually on a bound, has no standard error."""
        return int(self.errors.isna().any(axis=1).sum())

    def standardised(self) -> pd.DataFrame:
        """Each estimate less the truth, over its standard error. They should look standard normal."""
        return (self.estimates - self.truth) / self.errors

    def table(self, alpha: float = 0.05) -> pd.DataFrame:
        """By parameter: the true value, bias, se (the estimates' spread), mean_se and coverage.

        The last two are over the fits that have an error, and the coverage is that of `Result.conf_int(alpha)`.
        """
        probability("alpha", alpha)
        margins = self.errors.to_numpy() * ndtri(1 - alpha / 2)
        lower, upper = wald_limits(list(self.terms.values()), self.estimates.to_numpy(), margins)
        truth = self.truth.to_numpy()
        covered = self.errors.where(self.errors.isna(), 1.0 * ((lower <= truth) & (truth <= upper)))
        columns = {"value": self.truth, "bias": self.estimates.mean() - self.truth, "se": self.estimates.std()}
        return pd.DataFrame(columns | {"mean_se": self.errors.mean(), "coverage": covered.mean()}, self.truth.index)

    def __repr__(self) -> str:
        return f"<MonteCarlo: {plural(len(self.estimates), 'refit')}, and {self.failed} that failed; see .table()>"


def monte_carlo(
    parameters: Parameters,
    nobs: int,
    replications: int = 1000,
    *,
    seed: int = 0,
    runner: Runner | None = None,
    **options: Any,
) -> MonteCarlo:
    """Simulate series and refit them, starting from the truth as the paper does.

    Parameters
    ----------
    parameters : Parameters
        The truth.
    nobs : int
        The length of a series.
    replications : int, default 1000
        How many series to simulate. A stopped study returns those finished so far.
    seed : int, default 0
        Seeds the simulation.
    runner : Runner, optional
        Where to run, and how to follow or stop the study.
    **options
        For `MSPLLAR`.

    Returns
    -------
    MonteCarlo
        Its `table()` has the bias, spread and coverage of each estimate.

    Examples
    --------
    >>> study = monte_carlo(Parameters(d=[0.5], a=[0.3], b=[0.4]), nobs=500, replications=200)
    >>> bool(study.table().coverage.min() > 0.9)
    True
    """
    shaping = {
        name: options[name] for name in ("exog", "exposure", "family", "link", "lags", "exog_tvtp") if name in options
    }
    example = simulate(parameters, nobs, seed=whole_number("seed", seed, 0, np.inf), **shaping)["count"]
    options.setdefault("family", family_of(parameters))
    model = MSPLLAR(example, k_regimes=parameters.k_regimes, **options)
    check_estimable(model)
    truth = model.evaluate(parameters)
    found = refits(truth, replications, seed, runner or Runner(), with_errors=True)
    return MonteCarlo(truth.params, *found, model.terms)
