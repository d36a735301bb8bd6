"""One replicate: a series simulated from a model, and that model refitted to it."""

from dataclasses import replace

import numpy as np

from mspllar.errors import InputError
from mspllar.model.binning import fitting_bins
from mspllar.model.dataset import Dataset
from mspllar.model.likelihood import Likelihood
from mspllar.model.parameters import Parameters
from mspllar.model.results import Result
from mspllar.model.search import local_search
from mspllar.model.simulation import draw_series
from mspllar.model.specification import Specification
from mspllar.studies.runner import generator_for

MAX_REPLICATIONS = 1_000_000
_PERIODS_PER_BATCH = 5000


def batch_size(data: Dataset, specification: Specification) -> int:
    return 1 if specification.method == "exact" else max(_PERIODS_PER_BATCH // len(data.counts), 1)


def simulated_like(
    data: Dataset, specification: Specification, parameters: Parameters, seed: int, replicate: int
) -> Dataset:
    """New counts with the covariates, exposure and missing periods of `data`."""
    frame = data.observations(specification)
    counts = draw_series(frame, specification, parameters, generator_for(seed, replicate))[1].counts[0]
    return replace(data, counts=np.where(np.isnan(data.counts), np.nan, counts))


def refitted(
    data: Dataset, specification: Specification, truth: Parameters, seed: int, replicate: int
) -> Result | None:
    """A local search from the truth, whose regime numbers it keeps. None if it fails."""
    try:
        sample = simulated_like(data, specification, truth, seed, replicate)
        likelihood = Likelihood(sample, specification, fitting_bins(sample, specification))
        estimate = local_search(likelihood, truth, reorder=False)
    except InputError:
        return None
    if not estimate.converged or sample.observed.max() == 0:
        return None
    return Result(sample, specification, estimate.parameters, estimate, likelihood=likelihood)
