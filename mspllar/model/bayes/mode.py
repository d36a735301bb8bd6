"""The posterior mode, by BFGS on the prior's normals, where there is no bound. All the starts step together."""

from typing import NamedTuple

import numpy as np

from mspllar.core.arrays import Flags, Floats
from mspllar.core.coefficients import flatten
from mspllar.core.objective import GRADIENT, INFORMATION, VALUE
from mspllar.model.bayes.prior import Prior
from mspllar.model.estimation.objective import FINE, ROUGH, STATIONARY, Objective
from mspllar.model.estimation.search import SAME_OPTIMUM, WELL_FOUND
from mspllar.model.model import Model

_STEP = 1e-5  # for the derivatives of the prior's map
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


class ModelTarget:
    """A model's likelihood, on the normals of its prior."""

    def __init__(self, model: Model) -> None:
        self.objective = Objective(model)
        self.prior = Prior(self.objective.structure, self.objective.observations)
        self.size, self.log_copies = self.prior.size, self.prior.log_copies

    def thetas(self, normals: Floats) -> Floats:
        return flatten(self.prior.coefficients(normals))[..., self.objective.space.own_places]

    def loglike(self, normals: Floats) -> Floats:
        return self.objective.evaluate(self.thetas(normals), VALUE).values

    def draw(self, generator: np.random.Generator, number: int) -> Floats:
        return self.prior.draw(generator, number, self.size)

    def in_order(self, normals: Floats) -> Flags:
        return self.prior.in_order(normals)

    def slopes(self, normals: Floats, wanted: int = GRADIENT) -> tuple[Floats, Floats, Floats]:
        """For each of a stack: the log posterior, its gradient and, if `wanted`, a rough curvature."""
        moves = _STEP * np.eye(self.size)
        thetas = self.thetas(normals[:, None] + np.vstack([np.zeros(self.size), moves, -moves]))
        jacobians = (thetas[:, 1 : 1 + self.size] - thetas[:, 1 + self.size :]) / (2 * _STEP)
        points = self.objective.evaluate(thetas[:, 0], wanted)
        sound = np.isfinite(points.values) & (abs(points.gradients) < 1e100).all(axis=1)
        gradients = np.einsum("nij,nj->ni", jacobians, np.where(sound[:, None], points.gradients, 0.0)) - normals
        values = np.where(sound, points.values - 0.5 * (normals**2).sum(axis=1), -np.inf)
        if wanted < INFORMATION:
            return values, gradients, points.informations
        informations = np.nan_to_num(points.informations, nan=0.0).clip(-1e100, 1e100)
        return values, gradients, jacobians @ informations @ jacobians.mT + np.eye(self.size)


def _inverted(curvatures: Floats) -> Floats:
    """The prior alone has a curvature of 1, so anything less is rounding."""
    values, vectors = np.linalg.eigh(curvatures)
    return (vectors / np.maximum(values, 1.0)[:, None]) @ vectors.mT


def _updated(inverses: Floats, steps: Floats, changes: Floats) -> Floats:
    along = (steps * changes).sum(axis=1)
    weight = np.divide(1.0, along, out=np.zeros_like(along), where=along > 1e-30)[:, None, None]
    projection = np.eye(steps.shape[1]) - weight * steps[:, :, None] * changes[:, None]
    return projection @ inverses @ projection.mT + weight * steps[:, :, None] * steps[:, None]


def _ascend(target: ModelTarget, starts: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Where each start ends, and its value there."""
    normals, (number, size), noise = starts.copy(), starts.shape, target.objective.noise
    values, gradients, inverses = np.empty(number), np.empty((number, size)), np.empty((number, size, size))
    lengths, live = np.ones(number), np.arange(number)
    for iteration in range(100 + 10 * size):
        if iteration in _RENEWALS or iteration % max(_RENEWAL, 2 * size) == 0:
            values[live], gradients[live], curvatures = target.slopes(normals[live], INFORMATION)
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


def _rough_modes(target: ModelTarget, starts: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
    """Each start is the best of a few draws from the prior."""
    candidates = target.draw(generator, starts * _CANDIDATES_PER_START)
    best = target.loglike(candidates).reshape(starts, -1).argmax(axis=1)
    return _ascend(target, candidates.reshape(starts, -1, target.size)[np.arange(starts), best], 10 * ROUGH)


def find_mode(target: ModelTarget, starts: int, generator: np.random.Generator) -> Mode:
    """The starts are doubled while few of them reach the best value."""
    normals, tried = _rough_modes(target, starts, generator)
    while len(tried) < _MOST_ROUNDS * starts and (tried >= tried.max() - SAME_OPTIMUM).sum() < WELL_FOUND:
        more, values = _rough_modes(target, len(tried), generator)
        normals, tried = np.vstack([normals, more]), np.append(tried, values)
    normals, values = _ascend(target, normals[np.argsort(-tried)[:_FINALISTS]], FINE)
    top = normals[values.argmax()]
    (value,), (gradient,), curvature = target.slopes(top[None], INFORMATION)
    stationary = gradient @ _inverted(curvature)[0] @ gradient <= 100 * max(STATIONARY, target.objective.noise)
    reached = max(int((tried >= value - SAME_OPTIMUM).sum()), 1)
    return Mode(top, float(value), bool(stationary and value > -np.inf), len(tried), reached)


def curvature_at(target: ModelTarget, normals: Floats) -> Floats:
    """Minus the Hessian of the log posterior, by differences of its gradient over a fraction of a standard error."""
    root = np.linalg.cholesky(_inverted(target.slopes(normals[None], INFORMATION)[2])[0]).T * 0.05
    ahead, behind = np.split(target.slopes(normals + np.vstack([root, -root]))[1], 2)
    curvature = np.linalg.solve(root, behind - ahead) / 2
    return (curvature + curvature.T) / 2
