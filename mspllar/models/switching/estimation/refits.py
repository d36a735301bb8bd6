"""One model fitted to many series at once, a series in each lane."""

import numpy as np

from mspllar.core import Coefficients, Floats, flatten
from mspllar.models.switching.estimation.covariance import covariances
from mspllar.models.switching.estimation.objective import Objective
from mspllar.models.switching.model import SwitchingModel


def refit(model: SwitchingModel, start: Coefficients, series: Floats, with_errors: bool) -> tuple[Floats, Floats]:
    """The reported estimates and their standard errors, with a row for each local search that converged."""
    nothing = np.empty((0, len(model.terms)))
    if len(series) == 0:
        return nothing, nothing
    objective = Objective(model, series=series)
    optima = objective.maximise(np.tile(objective.theta(start), (len(series), 1)), series=np.arange(len(series)))
    kept = np.flatnonzero([optimum.converged for optimum in optima])
    if len(kept) == 0:
        return nothing, nothing
    thetas = np.array([optima[k].theta for k in kept])
    estimates = objective.structure.reported(flatten(objective.coefficients(thetas)))
    if not with_errors:
        return estimates, np.full_like(estimates, np.nan)
    return estimates, np.sqrt(covariances(objective.peak(thetas, kept))[0].diagonal(axis1=1, axis2=2))
