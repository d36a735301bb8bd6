"""Intervals for the estimates, by parametric bootstrap."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from mspllar.checks import probability
from mspllar.errors import InputError
from mspllar.models.switching import Result
from mspllar.studies.refitting import refits
from mspllar.studies.runner import Runner
from mspllar.text import plural


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """`table` has the estimate, std_error, lower and upper of each parameter; `draws` a row per converged fit."""

    table: pd.DataFrame
    draws: pd.DataFrame
    failed: int

    def __repr__(self) -> str:
        return f"<Bootstrap: {plural(len(self.draws), 'refit')}, and {self.failed} that failed; see .table>"


def bootstrap_intervals(
    result: Result, replications: int = 999, alpha: float = 0.05, *, seed: int = 0, runner: Runner | None = None
) -> Bootstrap:
    """Percentile intervals from local refits to series simulated from a fit.

    Parameters
    ----------
    result : Result
        The fit.
    replications : int, default 999
        Series to simulate.
    alpha : float, default 0.05
        One less the coverage.
    seed : int, default 0
        Seeds the simulation.
    runner : Runner, optional
        Where to run, and how to follow or stop the study.

    Returns
    -------
    Bootstrap
        Its `table` has each parameter's interval.

    Examples
    --------
    >>> study = bootstrap_intervals(MSPLLAR(defaults, k_regimes=1).fit(), replications=199)
    >>> study.table.loc[["b[1]"]].round(1)
          estimate  std_error  lower  upper
    b[1]       0.4        0.1    0.3    0.5
    """
    probability("alpha", alpha)
    if result.estimator != "ml":
        raise InputError('The bootstrap refits by maximum likelihood. Use conf_int, or fit with estimator="ml".')
    draws, _, failed = refits(result, replications, seed, runner or Runner(), with_errors=False)
    columns = {"estimate": result.params, "std_error": draws.std()}
    columns |= {"lower": draws.quantile(alpha / 2), "upper": draws.quantile(1 - alpha / 2)}
    return Bootstrap(pd.DataFrame(columns), draws, failed)
