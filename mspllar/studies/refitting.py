"""A model refitted to series simulated from it."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from mspllar.checks import whole_number
from mspllar.errors import InputError
from mspllar.models.switching import Result
from mspllar.studies.runner import Runner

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
