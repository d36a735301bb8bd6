"""The peaks of a posterior or a likelihood, by BFGS on the prior's normals. All the starts step together."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mspllar.core import Floats
from mspllar.errors import InputError
from mspllar.inference.estimator import FINE, ROUGH, SAME_OPTIMUM, STATIONARY, WELL_FOUND
from mspllar.inference.target import Target

TRACE_OF_PRIOR = 1e-6  # maximum likelihood keeps this much, so that an estimate on a bound stays finite
FLAT = 0.01  # a curvature that says next to nothing; the prior's is 1
_FLATTEST, _WIDEST = 1e-4, 0.5  # the least curvatures: for a step without the prior, and for the shape of a peak
_LONGEST_STEP = 1.5
_FIRST_AXIS = 0.1  # a guess at a standard error
_RENEWALS = (0, 2, 5, 10)  # iterations at which the curvature is measured afresh; later, every so many:
_RENEWAL = 25
_CANDIDATES_PER_START = 8
_FINALISTS = 3
_MOST_ROUNDS = 8
_SAME_PEAK, _NEGLIGIBLE = 2.0, 7.0  # a distance in standard deviations, and one in log mass
_PATIENCE = 12  # steps, with a start that stays far below the best peak
_NEAR_THE_TOP = 1e-3  # close enough for a peak that is to be sampled around
_FOR_SAMPLING = 0.03  # and for one of several, whose centres the sampler corrects
_MOST_PEAKS = 6


class Peak(NamedTuple):
    normals: Floats
    value: float  # the log-likelihood less half the squared normals, times any weight of the prior
    converged: bool
    axes: Floats  # rows of one standard deviation each

    @property
    def log_mass(self) -> float:
        """By Laplace's approximation."""
        return self.value + float(np.linalg.slogdet(self.axes)[1])

    def is_near(self, normals: Floats) -> bool:
        return bool(np.linalg.norm(np.linalg.solve(self.axes.T, normals - self.normals)) < _SAME_PEAK)


class Found(NamedTuple):
    """The `peaks` that matter, the highest first."""

    peaks: list[Peak]
    starts: int
    starts_at_best: int


def axes_of(curvatures: Floats, least: float) -> Floats:
    """Rows of one standard deviation each."""
    values, vectors = np.linalg.eigh(curvatures)
    return (vectors / np.sqrt(np.maximum(values, least))[..., None, :]).mT


def _updated(inverses: Floats, steps: Floats, changes: Floats) -> Floats:
    along = (steps * changes).sum(axis=1)
    weight = np.divide(1.0, along, out=np.zeros_like(along), where=along > 1e-30)[:, None, None]
    projection = np.eye(steps.shape[1]) - weight * steps[:, :, None] * changes[:, None]
    return projection @ inverses @ projection.mT + weight * steps[:, :, None] * steps[:, None]


@dataclass(frozen=True)
class Climb:
    """Up the posterior, or with next to no `prior_weight`, up the likelihood."""

    target: Target
    prior_weight: float = 1.0

    def _slopes(self, normals: Floats, axes: Floats) -> tuple[Floats, Floats]:
        values, gradients = self.target.gradients(normals, axes)
        return values - self.prior_weight * (normals**2).sum(axis=1) / 2, gradients - self.prior_weight * normals

    def _curvatures(self, normals: Floats, axes: Floats) -> Floats:
        return self.target.rough_curvatures(normals, axes) + self.prior_weight * np.eye(self.target.size)

    def ascend(
        self,
        starts: Floats,
        tolerance: float,
        axes: Floats | None = None,
        is_futile: Callable[[Floats, float, int], bool] | None = None,
    ) -> tuple[Floats, Floats, Floats]:
        """Where each start ends, with its value and its axes there. Given `axes` stand in for the first curvature."""
        number, size = starts.shape
        normals = starts.copy()
        # By differences a curvature costs as much as so many steps, so it is not measured more often than that.
        cost = 0 if self.target.has_formulas else size // 2
        measured = -cost if axes is None else 0
        tolerance = max(tolerance, 0 if self.target.has_formulas else 10 * size * self.target.noise)
        axes = np.broadcast_to(_FIRST_AXIS * np.eye(size) if axes is None else axes, (number, size, size)).copy()
        inverses = axes.mT @ axes
        values, gradients = self._slopes(normals, axes)
        lengths = np.ones(number)
        live = np.arange(number)
        for iteration in range(100 + 10 * size):
            is_due = iteration in _RENEWALS or iteration % max(_RENEWAL, 2 * size) == 0
            if is_due and iteration - measured >= cost:
                curvatures = self._curvatures(normals[live], axes[live])
                steps = axes_of(curvatures, max(self.prior_weight, _FLATTEST))
                inverses[live] = steps.mT @ steps
                axes[live] = steps if self.prior_weight == 1 else axes_of(curvatures, FLAT)
                measured = iteration
            directions = np.einsum("nij,nj->ni", inverses[live], gradients[live])
            going = (directions * gradients[live]).sum(axis=1) > tolerance
            going &= (lengths[live] > 1e-10) & (values[live] > -np.inf)
            if is_futile:
                going &= [not is_futile(normals[k], values[k], iteration) for k in live]
            live = live[going]
            if len(live) == 0:
                break
            directions = directions[going]
            steps = directions * (lengths[live] * np.minimum(_LONGEST_STEP / abs(directions).max(axis=1), 1))[:, None]
            trial, slopes = self._slopes(normals[live] + steps, axes[live])
            better = trial >= values[live] + 1e-4 * (steps * gradients[live]).sum(axis=1) - self.target.noise
            moved = live[better]
            inverses[moved] = _updated(inverses[moved], steps[better], gradients[moved] - slopes[better])
            normals[moved] += steps[better]
            values[moved] = trial[better]
            gradients[moved] = slopes[better]
            lengths[live] = np.where(better, 1.0, 0.3 * lengths[live])
        return normals, values, axes

    def peak(self, normals: Floats, axes: Floats, tolerance: float) -> Peak:
        """The end of a climb, with its own axes."""
        (value,), (gradient,) = self._slopes(normals[None], axes[None])
        (curvature,) = self._curvatures(normals[None], axes[None])
        axes = axes_of(curvature, max(_WIDEST * self.prior_weight, FLAT))
        is_level = ((axes @ gradient) ** 2).sum() <= 100 * max(tolerance, self.target.noise)
        return Peak(normals, float(value), bool(is_level and value > -np.inf), axes)


def _rough_peaks(
    target: Target, starts: int, generator: np.random.Generator, tolerance: float = 10 * ROUGH
) -> tuple[Floats, Floats, Floats]:
    """Each start is the best of a few draws from the prior."""
    candidates = target.draw(generator, starts * _CANDIDATES_PER_START)
    best = target.loglike(candidates).reshape(starts, -1).argmax(axis=1)
    return Climb(target).ascend(candidates.reshape(starts, -1, target.size)[np.arange(starts), best], tolerance)


def search_from_prior(target: Target, starts: int, generator: np.random.Generator, prior_weight: float) -> Found:
    """The starts are doubled while few of them reach the best value.

    The posterior's peaks lie near the likelihood's, and are easier to find, so both searches begin with those.
    """
    normals, values, axes = _rough_peaks(target, starts, generator)
    while len(values) < _MOST_ROUNDS * starts and (values >= values.max() - SAME_OPTIMUM).sum() < WELL_FOUND:
        more = _rough_peaks(target, len(values), generator)
        normals, values, axes = map(np.concatenate, zip((normals, values, axes), more, strict=True))
    if values.max() == -np.inf:
        raise InputError("No start value gives these counts a positive likelihood. Check them for errors.")
    order = np.argsort(-values)[: np.isfinite(values).sum()]
    is_new = np.diff(values[order], prepend=np.inf) < -SAME_OPTIMUM
    finalists = order[:_FINALISTS] if prior_weight == 1 else order[is_new]
    climb = Climb(target, prior_weight)
    tolerance = FINE if prior_weight == 1 else STATIONARY
    normals, heights, axes = climb.ascend(
        normals[finalists], tolerance, None if target.has_formulas else axes[finalists]
    )
    best = heights.argmax()
    reached = abs(values[:, None] - values[finalists[heights >= heights[best] - SAME_OPTIMUM]]) <= SAME_OPTIMUM
    peak = climb.peak(normals[best], axes[best], STATIONARY if prior_weight == 1 else ROUGH)
    return Found([peak], len(values), int(reached.any(axis=1).sum()))


def every_peak(target: Target, starts: int, generator: np.random.Generator) -> list[Peak]:
    """Roughly, to be sampled around: those that the prior's draws lead to, and the `other_starts` of the best."""
    climb = Climb(target)
    normals, values, axes = _rough_peaks(target, starts, generator, _FOR_SAMPLING)
    for _ in range(2):  # the best of the other starts has others in turn
        best = values.argmax()
        more = climb.ascend(np.array(target.other_starts(normals[best])), _FOR_SAMPLING, axes[best])
        normals, values, axes = map(np.concatenate, zip((normals, values, axes), more, strict=True))
        if values.max() < values[best] + 1:
            break
    peaks: list[Peak] = []
    for k in np.argsort(-values):
        is_high = values[k] > values.max() - 1.5 * _NEGLIGIBLE and target.in_order(normals[k])
        if is_high and len(peaks) < _MOST_PEAKS and not any(each.is_near(normals[k]) for each in peaks):
            peaks.append(climb.peak(normals[k], axes[k], _FOR_SAMPLING))
    return peaks


def search_from(
    target: Target,
    start: Floats,
    axes: Floats | None = None,
    prior_weight: float = 1.0,
    tolerance: float = _NEAR_THE_TOP,
) -> Found:
    """For a posterior in many dimensions, whose peaks no draw from the prior would come near."""
    climb = Climb(target, prior_weight)
    (normals,), _, (last_axes,) = climb.ascend(start[None], tolerance, axes)
    peaks = [climb.peak(normals, last_axes, max(tolerance, ROUGH))]

    def is_futile(normals: Floats, value: float, steps: int) -> bool:
        is_low = value < max(each.value for each in peaks) - 2 * _NEGLIGIBLE
        return any(each.is_near(normals) for each in peaks) or (is_low and steps >= _PATIENCE)

    for other in target.other_starts(peaks[0].normals) if prior_weight == 1 else []:
        (normals,), (value,), (last_axes,) = climb.ascend(other[None], tolerance, peaks[0].axes, is_futile)
        if not is_futile(normals, value, _PATIENCE):
            peaks.append(climb.peak(normals, last_axes, tolerance))
    heaviest = max(each.log_mass for each in peaks)
    peaks = [each for each in peaks if each.log_mass > heaviest - _NEGLIGIBLE]
    return Found(sorted(peaks, key=lambda each: -each.value), 1, 1)
