"""Standard errors: the delta method on the objective's curvature, with a reason for each that is missing."""

from typing import NamedTuple

import numpy as np

from mspllar.core import Floats, Integers, flatten
from mspllar.core.directions import ON_BOUND, free_directions
from mspllar.core.objective import GRADIENT, Points
from mspllar.inference.inference import FIXED
from mspllar.inference.maximum_likelihood import NOT_A_MAXIMUM, ON_A_BOUND, UNIDENTIFIED, Covariance
from mspllar.models.switching.estimation.objective import Objective, Peak
from mspllar.models.switching.structure import Structure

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


_FLAT, _BINNED_FLAT = 1e-4, 5e-3  # curvature relative to the rough information
_COMPLEX_STEP = 1e-100

_REASONS = ("", ON_A_BOUND, UNIDENTIFIED, NOT_A_MAXIMUM, FIXED)


def _derivatives(objective: Objective, thetas: Floats, directions: Floats) -> tuple[Floats, Floats]:
    """How the reported parameters change along each direction, and their values.

    A complex step gives the derivatives to full precision, so no part has to write its own.
    """
    moved = objective.space.unpack(thetas[:, None] + (1j * _COMPLEX_STEP) * directions)
    reported = objective.structure.reported(flatten(objective.to_users(moved)))
    return reported.imag / _COMPLEX_STEP, reported.real[:, 0]


def _hold_whole_moves(structure: Structure, reasons: Integers) -> None:
    """If a slope has run to its limit, the move's other coefficients have followed it, and look far too certain."""
    names = {k: name for k, (label, name) in enumerate(structure.names.items()) if label not in structure.fixed_labels}
    for move in {name.regimes for name in names.values() if len(name.regimes) == 2}:
        own = [k for k, name in names.items() if name.regimes == move]
        reasons[np.ix_((reasons[:, own] == _REASONS.index(ON_A_BOUND)).any(axis=1), own)] = _REASONS.index(ON_A_BOUND)


def covariances(peak: Peak, cov_type: str = "hessian") -> tuple[Floats, Integers]:
    """For a stack of fits: the covariance of the reported parameters, and for each its place in `_REASONS`."""
    (free, directions, matrix) = curvature(peak)
    objective = peak.objective
    finite = np.asarray(np.isfinite(matrix).all(axis=(1, 2)))
    flat = _BINNED_FLAT if objective.bins > 1 else _FLAT
    values, vectors = np.linalg.eigh(np.where(finite[:, None, None], matrix, 0.0))
    curved = values[..., None] > flat
    loadings, reported = _derivatives(
        objective, peak.points.thetas, vectors.mT @ np.where(finite[:, None, None], directions, 0.0)
    )
    inverse = curved / np.maximum(values[..., None], flat)
    root = loadings * np.sqrt(inverse)
    unidentified = (loadings**2 * ~curved).sum(axis=1) / flat > 0.05 * (root**2).sum(axis=1)
    if cov_type == "sandwich":
        root = (scores(peak).T @ vectors[0] @ (loadings[0] * inverse[0]))[None]
    covariance = root.mT @ root

    moves, derived = objective.structure.reported_moves
    bound = np.where(derived, reported * (1 - reported) < 1e-6, abs(free @ moves).max(axis=1) < 1e-9)
    bound |= (covariance.diagonal(axis1=1, axis2=2) == 0) & ~unidentified
    reasons = np.where(bound, _REASONS.index(ON_A_BOUND), unidentified * _REASONS.index(UNIDENTIFIED))
    reasons[~finite | (values[:, 0] < -10 * flat)] = _REASONS.index(NOT_A_MAXIMUM)
    if objective.structure.drivers:
        _hold_whole_moves(objective.structure, reasons)
    if objective.structure.fixed:
        reasons[:, objective.structure.labels.isin(objective.structure.fixed_labels)] = _REASONS.index(FIXED)
    covariance[(reasons[:, None] + reasons[..., None]) > 0] = np.nan
    return covariance, reasons


def covariance_at(peak: Peak, cov_type: str = "hessian") -> Covariance:
    (covariance, reasons) = covariances(peak, cov_type)
    space = peak.objective.space
    bounds = tuple(space.bounds[k] for k in np.flatnonzero(space.slack(peak.points.thetas[0]) <= ON_BOUND))
    return Covariance(covariance[0], {k: _REASONS[code] for k, code in enumerate(reasons[0].tolist()) if code}, bounds)
