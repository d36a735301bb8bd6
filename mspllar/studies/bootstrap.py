"""Parametric bootstraps: whether a regime is needed, and intervals for the estimates."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from mspllar.checks import probability, whole_number
from mspllar.errors import InputError
from mspllar.model import MSPLLAR, Estimator, Floats, Result, Search, model_of
from mspllar.studies.refitting import MAX_REPLICATIONS, refits
from mspllar.studies.runner import Runner


@dataclass(frozen=True, eq=False)
class RegimeTest:
    """Twice the log-likelihood gained by the last regime, and the same on series simulated without it."""

    k_regimes: int
    statistic: float
    simulated: Floats
    failed: int

    @property
    def p_value(self) -> float:
        """The share of the series, the observed one among them, that reach the observed statistic."""
        return (1 + int((self.simulated >= self.statistic).sum())) / (1 + len(self.simulated))


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """`table` has the estimate, std_error, lower and upper of each parameter; `draws` a row per converged fit."""

    table: pd.DataFrame
    draws: pd.DataFrame
    failed: int


def _likelihood_ratio(model: MSPLLAR, estimator: Estimator) -> tuple[float, Result]:
    fewer = estimator.fit(model.with_options(k_regimes=model.k_regimes - 1))
    return max(2 * (estimator.fit(model).llf - fewer.llf), 0.0), fewer


def _simulated_ratio(model: MSPLLAR, null: Result, seed: int, replicate: int) -> float:
    """NaN if the series cannot be fitted."""
    for counts in null.simulate(1, (seed, replicate)):
        with suppress(InputError):
            # A lighter search than the data got would make the test reject too often.
            estimator = Estimator(Search(seed, workers=1))
            return _likelihood_ratio(model.with_data(replace(model.data, counts=counts)), estimator)[0]
    return np.nan


def regime_test(
    model: MSPLLAR | Result, replications: int = 199, *, seed: int = 0, runner: Runner | None = None
) -> RegimeTest:
    """The likelihood-ratio test of a model against one with a regime fewer, by parametric bootstrap.

    Under the null the extra regime's parameters are undefined, so the chi-square does not apply.

    Parameters
    ----------
    model : a model with at least two regimes, or a result of it.
    replications : series to simulate; the smallest possible p-value is 1 / (replications + 1).
    seed, runner : for the simulation and the searches, and where to run them.

    Returns
    -------
    A `RegimeTest`.
    """
    runner, replications = runner or Runner(), whole_number("replications", replications, 1, MAX_REPLICATIONS)
    model = model_of(model)
    if model.k_regimes < 2:
        raise InputError("The test compares a model with one that has a regime fewer, so it needs at least two.")
    statistic, null = _likelihood_ratio(model, runner.estimator(seed, inside_task=False))
    task = partial(_simulated_ratio, model, null, seed)
    outcomes = np.array(runner.until_stopped(task, range(replications)))
    simulated = outcomes[~np.isnan(outcomes)]
    if len(simulated) == 0:
        raise InputError(f"All {len(outcomes):,} simulated series failed to fit. Try a simpler model.")
    return RegimeTest(model.k_regimes, statistic, simulated, len(outcomes) - len(simulated))


def bootstrap_intervals(
    result: Result, replications: int = 999, alpha: float = 0.05, *, seed: int = 0, runner: Runner | None = None
) -> Bootstrap:
    """Percentile intervals from local refits to series simulated from a fit.

    Parameters
    ----------
    result : the fit.
    replications : series to simulate.
    alpha : one less the coverage.
    seed, runner : for the simulation, and where to run it.

    Returns
    -------
    A `Bootstrap`.
    """
    probability("alpha", alpha)
    if result.estimator != "ml":
        raise InputError('The bootstrap refits by maximum likelihood. Use conf_int, or fit with estimator="ml".')
    draws, _, failed = refits(result, replications, seed, runner or Runner(), with_errors=False)
    columns = {
        "estimate": result.params,
        "std_error": draws.std(),
        "lower": draws.quantile(alpha / 2),
        "upper": draws.quantile(1 - alpha / 2),
    }
    return Bootstrap(pd.DataFrame(columns), draws, failed)
