"""A posterior with one peak in many dimensions: its mode from the prior's centre, and importance sampling around it.

Points from the prior cannot find such a peak, and there are too few of them to fit it. So the curvature gives the
shape, and the weighted points only correct that.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.special import logsumexp

from mspllar.core import Floats
from mspllar.inference.importance import effective_size, truncated
from mspllar.inference.mode import Mode
from mspllar.inference.proposals import StudentMixture
from mspllar.inference.sampler import Particles, resampled
from mspllar.inference.target import Target, log_normal_density

_POINTS, _MOST_ROUNDS = 800, 6
_PROBE, _FURTHEST, _LEVEL = 0.05, 12.0, 0.03  # a step and a limit for the normals, and a scaled slope
_FLATTEST = 0.5  # a curvature; the prior's is 1
_TRUST = 4  # in effective points for each dimension, which the curvature is worth


class Weighed(NamedTuple):
    particles: Particles  # equally weighted, with the log of the posterior's mass
    effective: float

    @property
    def error(self) -> float:
        """Of the log mass."""
        return float(self.effective**-0.5)


def peak_of(target: Target) -> Mode:
    """By L-BFGS, on normals scaled by their first curvatures, since a whole Hessian costs as much as the climb."""
    size = target.size
    moves = _PROBE * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    values = target.loglike(moves)
    bends = (2 * values[0] - values[1:].reshape(2, -1).sum(axis=0)) / _PROBE**2
    units = (1 + abs(np.nan_to_num(bends, posinf=0, neginf=0))) ** -0.5

    def descent(point: Floats) -> tuple[float, Floats]:
        (value,), (gradient,), _ = target.slopes((units * point)[None])
        return -max(value, -1e30), -units * gradient

    box = optimize.Bounds(-_FURTHEST / units, _FURTHEST / units)
    options = {"gtol": _LEVEL / 10, "ftol": 1e-13, "maxcor": 30}
    found = optimize.minimize(descent, np.zeros(size), jac=True, method="L-BFGS-B", bounds=box, options=options)
    return Mode(units * found.x, -float(found.fun), bool(abs(found.jac).max() < _LEVEL and found.fun < 1e30), 1, 1)


def around(target: Target, peak: Floats, generator: np.random.Generator, wanted: float) -> Weighed:
    """Rounds are added until they are worth so many `wanted` draws. Each is weighted over its own proposal alone."""
    values, vectors = np.linalg.eigh(target.slopes(peak[None], curved=True)[2][0])
    first = (vectors / np.maximum(values, _FLATTEST)) @ vectors.T
    centre, covariance, rounds = peak, first, list[tuple[Floats, Floats, Floats]]()
    for number in range(_MOST_ROUNDS):
        proposal = StudentMixture(np.ones((1, 1)), centre[None, None], 0.85 * covariance[None, None])
        points = proposal.draw(generator, _POINTS * (1 + number // 2))
        loglikes = target.loglike(points)
        rounds.append((points, loglikes, loglikes + log_normal_density(points) - proposal.log_density(points)))
        points, loglikes, log_weights = map(np.concatenate, zip(*rounds[number // 3 :], strict=True))
        log_weights = truncated(log_weights)
        if (effective := effective_size(log_weights)) >= wanted:
            break
        weights, share = np.exp(log_weights - logsumexp(log_weights)), effective / (effective + _TRUST * target.size)
        centre = peak + effective / (effective + target.size / _TRUST) * (weights @ points - peak)
        covariance = (1 - share) * first + share * ((points - centre).T * weights) @ (points - centre)
    return Weighed(resampled(Particles(points, loglikes, 0.0), log_weights, generator, 2 * _POINTS), effective)
