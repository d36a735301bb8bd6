"""The posterior mode, by BFGS on the prior's normals, where there is no bound. All the starts step together."""

from typing import NamedTuple

import numpy as np

from mspllar.core import Floats
from mspllar.inference.estimator import FINE, ROUGH, SAME_OPTIMUM, STATIONARY, WELL_FOUND
from mspllar.inference.target import Target

_LONGEST_STEP = 1.5
_RENEWALS = (0, 2, 5, 10)  # iterations at which the curvature is measured afresh; later, every so many:
_RENEWAL = 25
_CANDIDATES_PER_START = 8
_FINALISTS = 3
_MOST_ROUNDS = 8


class Mode(NamedTuple):
    normals: Floats
    value: float  # the log-likelihood less half the squared normals
    converged: bool
    starts: int
    starts_at_best: int


def _inverted(curvatures: Floats) -> Floats:
    """The prior alone has a curvature of 1, so anything less is rounding."""
    values, vectors = np.linalg.eigh(curvatures)
    return (vectors / np.maximum(values, 1.0)[:, None]) @ vectors.mT


def _updated(inverses: Floats, steps: Floats, changes: Floats) -> Floats:
    along = (steps * changes).sum(axis=1)
    weight = np.divide(1.0, along, out=np.zeros_like(along), where=along > 1e-30)[:, None, None]
    projection = np.eye(steps.shape[1]) - weight * steps[:, :, None] * changes[:, None]
    return projection @ inverses @ projection.mT + weight * steps[:, :, None] * steps[:, None]


def _ascend(target: Target, starts: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Where each start ends, and its value there."""
    normals, (number, size), noise = starts.copy(), starts.shape, target.noise
    values, gradients, inverses = np.empty(number), np.empty((number, size)), np.empty((number, size, size))
    lengths, live = np.ones(number), np.arange(number)
    for iteration in range(100 + 10 * size):
        if iteration in _RENEWALS or iteration % max(_RENEWAL, 2 * size) == 0:
            values[live], gradients[live], curvatures = target.slopes(normals[live], curved=True)
            inverses[live] = _inverted(curvatures)
        directions = np.einsum("nij,nj->ni", inverses[live], gradients[live])
        going = ((directions * gradients[live]).sum(axis=1) > tolerance) & (lengths[live] > 1e-10)
        going &= values[live] > -np.inf
        live, directions = live[going], directions[going]
        if len(live) == 0:
            break
        steps = directions * (lengths[live] * np.minimum(_LONGEST_STEP / abs(directions).max(axis=1), 1.0))[:, None]
        trial, slopes, _ = target.slopes(normals[live] + steps)
        better = trial >= values[live] + 1e-4 * (steps * gradients[live]).sum(axis=1) - noise
        moved, steps = live[better], steps[better]
        inverses[moved] = _updated(inverses[moved], steps, gradients[moved] - slopes[better])
        normals[moved], values[moved], gradients[moved] = normals[moved] + steps, trial[better], slopes[better]
        lengths[live] = np.where(better, 1.0, 0.3 * lengths[live])
    return normals, values


def rough_modes(target: Target, starts: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
    """Each start is the best of a few draws from the prior."""
    candidates = target.draw(generator, starts * _CANDIDATES_PER_START)
    best = target.loglike(candidates).reshape(starts, -1).argmax(axis=1)
    return _ascend(target, candidates.reshape(starts, -1, target.size)[np.arange(starts), best], 10 * ROUGH)


def find_mode(target: Target, starts: int, generator: np.random.Generator) -> Mode:
    """The starts are doubled while few of them reach the best value."""
    normals, tried = rough_modes(target, starts, generator)
    while len(tried) < _MOST_ROUNDS * starts and (tried >= tried.max() - SAME_OPTIMUM).sum() < WELL_FOUND:
        more, values = rough_modes(target, len(tried), generator)
        normals, tried = np.vstack([normals, more]), np.append(tried, values)
    normals, values = _ascend(target, normals[np.argsort(-tried)[:_FINALISTS]], FINE)
    top = normals[values.argmax()]
    (value,), (gradient,), curvature = target.slopes(top[None], curved=True)
    stationary = gradient @ _inverted(curvature)[0] @ gradient <= 100 * max(STATIONARY, target.noise)
    reached = max(int((tried >= value - SAME_OPTIMUM).sum()), 1)
    return Mode(top, float(value), bool(stationary and value > -np.inf), len(tried), reached)


def curvature_at(target: Target, normals: Floats) -> Floats:
    """Minus the Hessian of the log posterior, by differences of its gradient over a fraction of a standard error."""
    root = np.linalg.cholesky(_inverted(target.slopes(normals[None], curved=True)[2])[0]).T * 0.05
    ahead, behind = np.split(target.slopes(normals + np.vstack([root, -root]))[1], 2)
    curvature = np.linalg.solve(root, behind - ahead) / 2
    return (curvature + curvature.T) / 2
