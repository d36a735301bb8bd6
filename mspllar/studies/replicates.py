"""Series simulated from a model, and that model refitted to them."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from mspllar.core.arrays import Floats
from mspllar.errors import InputError
from mspllar.model.binning import fitting_bins
from mspllar.model.dataset import Dataset
from mspllar.model.inference import covariances, reported, stacked_values
from mspllar.model.likelihood import Likelihood
from mspllar.model.model import Model
from mspllar.model.parameters import Parameters
from mspllar.model.simulation import draw_series, exploded
from mspllar.model.specification import Specification, whole_number
from mspllar.studies.runner import Runner

MAX_REPLICATIONS = 1_000_000
_PERIODS_PER_BATCH, _LARGEST_BATCH = 25_000, 25


class Refits(NamedTuple):
    """A row per converged fit."""

    estimates: pd.DataFrame
    errors: pd.DataFrame
    failed: int


def simulated_counts(
    data: Dataset, specification: Specification, parameters: Parameters, seed: tuple[int, int], number: int
) -> Floats:
    """Series with the covariates, exposure and missing periods of `data`, less any that explode or stay at zero."""
    frame, generator = data.observations(specification), np.random.default_rng(seed)
    means, paths = draw_series(frame, specification, parameters, generator, number)
    series = np.where(np.isnan(data.counts), np.nan, paths.counts)
    return series[~exploded(means) & (series > 0).any(axis=1)]


def _refit_batch(
    data: Dataset, specification: Specification, truth: Parameters, seed: int, with_errors: bool, batch: range
) -> tuple[Floats, int]:
    """The converged fits' estimates and errors, fits x 2 x parameters, and the size of the batch."""
    likelihood = Likelihood(data, specification, fitting_bins(data, specification))
    problems = likelihood.with_counts(simulated_counts(data, specification, truth, (seed, batch.start), len(batch)))
    start, tape = likelihood.theta(truth), likelihood.new_tape()
    optima = [likelihood.climb(start, tape, problem=problem) for problem in problems]
    kept = [k for k, optimum in enumerate(optima) if optimum.converged]
    found = np.full((len(kept), 2, len(reported(specification, data.covariate_names)[0])), np.nan)
    if kept:
        thetas = np.array([optima[k].theta for k in kept])
        found[:, 0] = stacked_values(specification, data.covariate_names, *likelihood.coefficients(thetas))
        if with_errors:
            covariance = covariances(likelihood, [problems[k] for k in kept], thetas)[0]
            found[:, 1] = np.sqrt(covariance.diagonal(axis1=1, axis2=2))
    return found, len(batch)


def refits(model: Model, truth: Parameters, replications: int, seed: int, runner: Runner, with_errors: bool) -> Refits:
    """Local searches from the truth, whose regime numbers they keep. If stopped, those finished so far."""
    data, specification = model.data, model.specification
    everything = range(whole_number("replications", replications, 2, MAX_REPLICATIONS))
    # A batch has its own seed, and its size owes nothing to the number of workers.
    size = 1 if specification.method == "exact" else min(max(_PERIODS_PER_BATCH // len(data.counts), 1), _LARGEST_BATCH)
    batches = [everything[first : first + size] for first in everything[::size]]
    task = partial(_refit_batch, data, specification, truth, whole_number("seed", seed, 0, np.inf), with_errors)
    outcomes = runner.counting(size, replications).until_stopped(task, batches)
    found, tried = np.concatenate([fits for fits, _ in outcomes]), sum(number for _, number in outcomes)
    if len(found) == 0:
        raise InputError(f"All {tried:,} simulated series failed to fit. Try a longer series or a simpler model.")
    estimates, errors = (
        pd.DataFrame(found[:, k], columns=reported(specification, data.covariate_names)[0]) for k in (0, 1)
    )
    return Refits(estimates, errors, tried - len(found))
