"""The objective's curvature and scores at a fit, along the directions that the constraints leave free."""

from typing import NamedTuple

import numpy as np

from mspllar.core import Floats
from mspllar.core.directions import free_directions
from mspllar.core.objective import GRADIENT, Points
from mspllar.models.switching.estimation.objective import Peak

_STEP, _BINNED_STEP, _SCORE_STEP = 1e-6, 0.05, 1e-3  # in rough standard errors


class Curvature(NamedTuple):
    """Each is fits x parameters x parameters. A direction that a constraint takes away is a row of zeros."""

    free: Floats  # orthonormal
    directions: Floats  # about one standard error long, so that `matrix` is well conditioned at any scale
    matrix: Floats  # minus the Hessian, with 1 on the diagonal for a row of zeros


def _gradients(points: Points) -> Floats:
    return np.where(points.values[:, None] > -np.inf, points.gradients, np.nan)


def curvature(peak: Peak) -> Curvature:
    """By differences of the exact gradient, with every fit's every column in a lane."""
    (objective, centres) = peak
    thetas = peak.points.thetas
    (fits, size) = thetas.shape
    binned = objective.bins > 1
    # Huge counts leave rounding in the gradient, which the step must rise above.
    step = max(_STEP, 3 * np.sqrt(objective.noise / len(objective.observations.seen)))
    found = free_directions(objective.constraints, centres, _BINNED_STEP if binned else step)
    moves = found.steps[..., None] * found.standardised

    def gradients_at(points: Floats) -> Floats:
        evaluated = objective.evaluate(points.reshape(-1, size), GRADIENT, centres.series.repeat(size))
        return _gradients(evaluated).reshape(fits, size, size)

    # The long steps that rise above the binning noise need central differences.
    behind = gradients_at(thetas[:, None] - moves) if binned else _gradients(centres)[:, None]
    with np.errstate(invalid="ignore"):
        changes = (behind - gradients_at(thetas[:, None] + moves)) / ((2 if binned else 1) * found.steps[..., None])
        matrix = changes @ found.standardised.mT
        taken = np.eye(size) * (np.arange(size) < found.taken[:, None, None])
        return Curvature(found.orthonormal, found.standardised, 0.5 * (matrix + matrix.mT) + taken)


def scores(peak: Peak) -> Floats:
    """Each period's score along each of the directions of `curvature`."""
    objective = peak.objective
    theta = peak.points.thetas[0]
    longest = _BINNED_STEP if objective.bins > 1 else _SCORE_STEP
    found = free_directions(objective.constraints, peak.points, longest)

    def by_period(point: Floats) -> Floats:
        return np.diff(objective.filtered(point).cumulative_loglike())

    moves = zip(found.standardised[0], found.steps[0], strict=True)
    return np.array(
        [(by_period(theta + step * way) - by_period(theta - step * way)) / (2 * step) for way, step in moves]
    )
