"""A posterior in many dimensions: its peaks from given starts, and importance sampling around them.

Points from the prior cannot find such peaks, and there are too few of them to fit one. So the curvature at each gives
its shape, and the weighted points only correct that.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.special import logsumexp, softmax

from mspllar.core import Floats
from mspllar.inference.importance import effective_size, truncated
from mspllar.inference.proposals import StudentMixture
from mspllar.inference.sampler import Particles, resampled
from mspllar.inference.target import Target, log_normal_density

_POINTS, _MOST_ROUNDS, _DRAWS = 600, 6, 1600
_PROBE = 0.05  # a step for the normals
_STEP, _LEVEL = 1e-4, 0.03  # a step and a slope, in standard deviations
_PATIENCE, _MOST_RENEWALS, _SAME_SHAPE = 24, 8, 0.1  # the last is a gain that leaves the curvature as it was
_FLATTEST = 0.5  # a curvature; the prior's is 1
_SAME_PEAK, _NEGLIGIBLE = 2.0, 7.0  # a distance in standard deviations, and one in log mass
_TRUST = 4  # in effective points for each dimension, which the curvature is worth
_RESERVE = 0.2  # of the points, which are shared equally among the peaks


class Peak(NamedTuple):
    normals: Floats
    value: float  # the log-likelihood less half the squared normals
    converged: bool
    axes: Floats  # rows of one standard deviation each

    @property
    def log_mass(self) -> float:
        """By Laplace's approximation."""
        return self.value + float(np.linalg.slogdet(self.axes)[1])

    def is_near(self, normals: Floats) -> bool:
        return bool(np.linalg.norm(np.linalg.solve(self.axes.T, normals - self.normals)) < _SAME_PEAK)


class Weighed(NamedTuple):
    particles: Particles  # equally weighted, with the log of the posterior's mass
    effective: float

    @property
    def error(self) -> float:
        """Of the log mass."""
        return float(self.effective**-0.5)


def _first_axes(target: Target, start: Floats) -> Floats:
    """From the curvature along each normal alone, since a whole Hessian costs as much as many steps."""
    values = target.loglike(start + _PROBE * np.vstack([0 * start, np.eye(target.size), -np.eye(target.size)]))
    with np.errstate(invalid="ignore"):
        bends = (2 * values[0] - values[1:].reshape(2, -1).sum(axis=0)) / _PROBE**2
    return np.diag((1 + abs(np.nan_to_num(bends, posinf=0, neginf=0))) ** -0.5)


def _axes(target: Target, normals: Floats) -> Floats:
    values, vectors = np.linalg.eigh(target.slopes(normals[None], curved=True)[2][0])
    return (vectors / np.sqrt(np.maximum(values, _FLATTEST))).T


def _climb(target: Target, start: Floats, axes: Floats, give_up: Callable[[Floats, float, int], bool]) -> Peak:
    """By L-BFGS along the `axes`, which the peak keeps. `give_up` is asked after each step."""
    steps, moves = count(1), _STEP * np.vstack([0 * start, axes])

    def descent(point: Floats) -> tuple[float, Floats]:
        normals = start + point @ axes + moves
        values = (0.5 * (normals**2).sum(axis=1) - target.loglike(normals)).clip(max=1e30)
        return values[0], (values[1:] - values[0]) / _STEP

    def after_step(intermediate_result: optimize.OptimizeResult) -> None:
        if give_up(start + intermediate_result.x @ axes, -intermediate_result.fun, next(steps)):
            raise StopIteration

    options = {"gtol": _LEVEL / 3, "ftol": 1e-13, "maxcor": 30}
    found = optimize.minimize(descent, 0 * start, jac=True, method="L-BFGS-B", callback=after_step, options=options)
    return Peak(
        start + found.x @ axes, -float(found.fun), bool(abs(found.jac).max() < _LEVEL and found.fun < 1e30), axes
    )


def _finished(target: Target, peak: Peak) -> Peak:
    """With its own axes. A climb that is slow goes on along better ones."""
    for _ in range(_MOST_RENEWALS):
        peak = peak._replace(axes=_axes(target, peak.normals))
        if peak.converged:
            break
        before, peak = peak, _climb(target, peak.normals, peak.axes, _is_slow)
        if peak.converged and peak.value - before.value < _SAME_SHAPE:
            break
    return peak


def _is_slow(normals: Floats, value: float, steps: int) -> bool:
    return steps >= _PATIENCE


def peaks_of(
    target: Target, start: Floats, axes: Floats | None, other_starts: Callable[[Floats], Iterable[Floats]]
) -> list[Peak]:
    """Those that matter, the highest first.

    `axes` are a guess at a standard deviation. `other_starts` says where else to look, once a first peak is known.
    """
    peaks = [_finished(target, _climb(target, start, _first_axes(target, start) if axes is None else axes, _is_slow))]

    def is_futile(normals: Floats, value: float, steps: int) -> bool:
        is_low = value < max(each.value for each in peaks) - 2 * _NEGLIGIBLE
        return any(each.is_near(normals) for each in peaks) or (is_low and steps >= _PATIENCE / 2)

    for other in other_starts(peaks[0].normals):
        found = _climb(target, other, peaks[0].axes, is_futile)
        if not is_futile(found.normals, found.value, _PATIENCE):
            peaks.append(_finished(target, found))
    heaviest = max(each.log_mass for each in peaks)
    return sorted((each for each in peaks if each.log_mass > heaviest - _NEGLIGIBLE), key=lambda each: -each.value)


def _corrected(peak: Peak, points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """A centre and a covariance, which follow the points as far as those are worth it."""
    size, weights = len(peak.normals), (weights + 1e-100) / (weights + 1e-100).sum()
    effective = 1 / (weights @ weights)
    centre = peak.normals + effective / (effective + size / _TRUST) * (weights @ points - peak.normals)
    share = effective / (effective + _TRUST * size)
    return centre, (1 - share) * peak.axes.T @ peak.axes + share * ((points - centre).T * weights) @ (points - centre)


def around(target: Target, peaks: Sequence[Peak], generator: np.random.Generator, wanted: float) -> Weighed:
    """Rounds are added until they are worth so many `wanted` draws. Each is weighted over its own proposal alone."""
    masses, rounds = softmax([each.log_mass for each in peaks]), list[tuple[Floats, Floats, Floats]]()
    shapes = [(each.normals, each.axes.T @ each.axes) for each in peaks]
    for number in range(_MOST_ROUNDS):
        centres, covariances = map(np.array, zip(*shapes, strict=True))
        shares = (1 - _RESERVE) * masses + _RESERVE / len(peaks)
        proposal = StudentMixture(shares[None] / shares.sum(), centres[None], 0.85 * covariances[None])
        points = proposal.draw(generator, _POINTS * (1 + number // 2))
        loglikes = target.loglike(points)
        rounds.append((points, loglikes, loglikes + log_normal_density(points) - proposal.log_density(points)))
        points, loglikes, log_weights = map(np.concatenate, zip(*rounds[number // 3 :], strict=True))
        log_weights = truncated(log_weights)
        if (effective := effective_size(log_weights)) >= wanted:
            break
        weights = proposal.place(points[None]).shares[0] * np.exp(log_weights - logsumexp(log_weights))
        masses, shapes = weights.sum(axis=1), [_corrected(each, points, weights[k]) for k, each in enumerate(peaks)]
    return Weighed(resampled(Particles(points, loglikes, 0.0), log_weights, generator, _DRAWS), effective)
