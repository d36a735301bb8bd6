"""A model refitted to series simulated from it, and the intervals that this gives."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from mspllar.errors import InputError, probability, whole_number
from mspllar.models.switching import Result
from mspllar.studies.runner import Runner
from mspllar.text import plural

MAX_REPLICATIONS = 1_000_000
_PERIODS_PER_BATCH = 25_000
_LARGEST_BATCH = 25


class Refits(NamedTuple):
    """A row per converged fit."""

    estimates: pd.DataFrame
    errors: pd.DataFrame
    failed: int


def _refit_batch(truth: Result, seed: int, with_errors: bool, batch: range) -> Refits:
    estimates, errors = truth.refit(truth.simulate(len(batch), (seed, batch.start)), with_errors)
    return Refits(estimates, errors, len(batch) - len(estimates))


def refits(truth: Result, replications: int, seed: int, runner: Runner, with_errors: bool) -> Refits:
    """Local searches from the truth, whose regime numbers they keep. If stopped, those finished so far."""
    everything = range(whole_number("replications", replications, 2, MAX_REPLICATIONS))
    # A batch has its own seed, and its size owes nothing to the number of workers.
    size = min(max(_PERIODS_PER_BATCH // len(truth.data.counts), 1), _LARGEST_BATCH)
    size = 1 if truth.specification.method == "exact" else size
    batches = [everything[first : first + size] for first in everything[::size]]
    task = partial(_refit_batch, truth, whole_number("seed", seed, 0, np.inf), with_errors)
    estimates, errors, failures = zip(*runner.counting(size, replications).until_stopped(task, batches), strict=True)
    if not any(map(len, estimates)):
        raise InputError(
            f"All {sum(failures):,} simulated series failed to fit. Try a longer series or a simpler model."
        )
    return Refits(pd.concat(estimates, ignore_index=True), pd.concat(errors, ignore_index=True), sum(failures))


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
