"""Intervals for the estimates, by parametric bootstrap."""

from dataclasses import dataclass

import pandas as pd

from mspllar.checks import probability
from mspllar.errors import InputError
from mspllar.models.switching import Result
from mspllar.studies.refitting import refits
from mspllar.studies.runner import Runner


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """`table` has the estimate, std_error, lower and upper of each parameter; `draws` a row per converged fit."""

    table: pd.DataFrame
    draws: pd.DataFrame
    failed: int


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
    columns = {"estimate": result.params, "std_error": draws.std()}
    columns |= {"lower": draws.quantile(alpha / 2), "upper": draws.quantile(1 - alpha / 2)}
    return Bootstrap(pd.DataFrame(columns), draws, failed)
