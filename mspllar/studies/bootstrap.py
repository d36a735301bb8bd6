"""Parametric bootstraps: whether a regime is needed, and intervals for the estimates."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from mspllar.core.arrays import Floats
from mspllar.errors import InputError
from mspllar.model.dataset import Dataset
from mspllar.model.model import Model, searched
from mspllar.model.parameters import Parameters
from mspllar.model.results import Result
from mspllar.model.search import Search
from mspllar.model.specification import Specification, probability, whole_number
from mspllar.studies.replicates import MAX_REPLICATIONS, refits, simulated_counts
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
        return (1 + int((self.simulated >= self.statistic).sum())) / (1 + len(self.simulated))


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """`table` has the estimate, std_error, lower and upper of each parameter; `draws` a row per converged fit."""

    table: pd.DataFrame
    draws: pd.DataFrame
    failed: int


def _likelihood_ratio(data: Dataset, specification: Specification, search: Search) -> tuple[float, Result]:
    fewer = searched(data, replace(specification, k_regimes=specification.k_regimes - 1), search)
    return max(2 * (searched(data, specification, search).llf - fewer.llf), 0.0), fewer


def _simulated_ratio(data: Dataset, specification: Specification, null: Parameters, seed: int, replicate: int) -> float:
    """NaN if the series cannot be fitted."""
    for counts in simulated_counts(data, replace(specification, k_regimes=null.k_regimes), null, (seed, replicate), 1):
        with suppress(InputError):
            # A lighter search than the data got would make the test reject too often.
            return _likelihood_ratio(replace(data, counts=counts), specification, Search(seed, workers=1))[0]
    return np.nan


def regime_test(model: Model, replications: int = 199, *, seed: int = 0, runner: Runner | None = None) -> RegimeTest:
    """The likelihood-ratio test of the model against one with a regime fewer.

    Under the null the extra regime's parameters are undefined, so the chi-square does not apply.
    """
    runner, replications = runner or Runner(), whole_number("replications", replications, 1, MAX_REPLICATIONS)
    data, specification = model.data, model.specification
    if specification.k_regimes < 2:
        raise InputError("The test compares a model with one that has a regime fewer, so it needs at least two.")
    statistic, null = _likelihood_ratio(data, specification, runner.search(seed, inside_task=False))
    task = partial(_simulated_ratio, data, specification, null.parameters, seed)
    outcomes = np.array(runner.until_stopped(task, range(replications)))
    simulated = outcomes[~np.isnan(outcomes)]
    if len(simulated) == 0:
        raise InputError(f"All {len(outcomes):,} simulated series failed to fit. Try a simpler model.")
    return RegimeTest(specification.k_regimes, statistic, simulated, len(outcomes) - len(simulated))


def bootstrap_intervals(
    result: Result, replications: int = 999, alpha: float = 0.05, *, seed: int = 0, runner: Runner | None = None
) -> Bootstrap:
    """Percentile intervals from refits to series simulated from `result`."""
    probability("alpha", alpha)
    draws, _, failed = refits(result, result.parameters, replications, seed, runner or Runner(), with_errors=False)
    columns = {
        "estimate": result.params,
        "std_error": draws.std(),
        "lower": draws.quantile(alpha / 2),
        "upper": draws.quantile(1 - alpha / 2),
    }
    return Bootstrap(pd.DataFrame(columns), draws, failed)
