"""Tempered sequential Monte Carlo: particles carried from one density to another, with the ratio of their masses.

From the prior to the posterior, that ratio is the evidence.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import expit, logsumexp

from mspllar.core import Flags, Floats
from mspllar.errors import InputError
from mspllar.inference.proposals import fitted_to_other_half
from mspllar.inference.target import Target, log_normal_density

LogDensity = Callable[[Floats, Floats], Floats]  # of normals and their log-likelihoods

_KEPT = 0.5  # of the effective sample, at each step
_MOST_STAGES = 200
_ACCEPTANCE = 0.3
_MOST_SETTLING = 8
_SETTLED = 0.22
_SLACK = 0.5  # by which the steps' own estimate of the log evidence may pass the bridge's through noise alone
_FEWEST_MOVES = 6  # that a step may take, and one more for every two dimensions
_PARTICLES = 512
_PARTICLES_PER_DIMENSION = 32
_MOST_PARTICLES = 2048


class Particles(NamedTuple):
    """Equally weighted particles."""

    normals: Floats
    loglikes: Floats
    log_mass: float  # of the density that they follow; for the posterior, the log evidence


def posterior_density(width: float = 1.0) -> LogDensity:
    return lambda normals, loglikes: loglikes + log_normal_density(normals, width)


def pooled_mass(runs: Sequence[Particles]) -> tuple[float, float]:
    """The log of the mean mass of independent runs, and its standard error."""
    masses = np.array([run.log_mass for run in runs])
    return float(logsumexp(masses) - np.log(len(masses))), float(masses.std(ddof=1) / np.sqrt(len(masses)))


def pooled(runs: Sequence[Particles]) -> Particles:
    normals, loglikes, _ = zip(*runs, strict=True)
    return Particles(np.concatenate(normals), np.concatenate(loglikes), 0.0)


def effective_size(log_weights: Floats) -> float:
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights @ weights))


def furthest(is_within_reach: Callable[[float], bool], low: float, high: float, steps: int) -> float:
    """By bisection on a log scale, since large counts make the first steps from the prior minute."""
    for _ in range(steps):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if is_within_reach(middle) else (low, middle)
    return float(low)


def _longest_advance(gains: Floats, left: float) -> float:
    gains = gains[gains > -np.inf]

    def keeps_enough(advance: float) -> bool:
        return effective_size(advance * gains) >= _KEPT * len(gains)

    return left if keeps_enough(left) else furthest(keeps_enough, left * 1e-20, left, 11)


def _change(before: Floats, after: Floats) -> float:
    """The largest change in a mean or a standard deviation, in standard deviations."""
    changes = [after.mean(axis=0) - before.mean(axis=0), 1.5 * (after.std(axis=0) - before.std(axis=0))]
    return float(np.max(np.abs(changes) / (after.std(axis=0) + 1e-300)))


def resampled(particles: Particles, log_weights: Floats, generator: np.random.Generator, number: int = 0) -> Particles:
    """Systematically, and in a random order in which a particle's copies stay together. By default as many again."""
    number = number or len(log_weights)
    order = generator.permutation(len(log_weights))
    top = log_weights.max()
    cumulative = np.exp(log_weights[order] - top).cumsum()
    chosen = order[np.searchsorted(cumulative, (np.arange(number) + generator.random()) / number * cumulative[-1])]
    log_mass = particles.log_mass + top + np.log(cumulative[-1] / len(log_weights))
    return Particles(particles.normals[chosen], particles.loglikes[chosen], log_mass)


class Sampler:
    """`effort` scales the number of particles, and how far they are moved at each step."""

    def __init__(self, target: Target, generator: np.random.Generator, effort: float = 1.0) -> None:
        self.target = target
        self.generator = generator
        self.effort = effort
        self._step = 0.6
        self._fresh_share = 0.5

    def from_prior(self, share: float = 1.0) -> Particles:
        """With a `share` of the usual number of particles."""
        number = share * np.clip(_PARTICLES_PER_DIMENSION * self.target.size, _PARTICLES, _MOST_PARTICLES)
        normals = self.target.draw(self.generator, 2 * round(self.effort * number / 2))
        particles = Particles(normals, self.target.loglike(normals), 0.0)
        particles = self.carry(particles, lambda normals, _: log_normal_density(normals), posterior_density())
        for _ in range(_MOST_SETTLING):  # the particles lag behind their density, so they are moved until they stay put
            before = particles.normals
            particles = self.moved(particles, posterior_density())
            if _change(before, particles.normals) < _SETTLED:
                break
        return self.weighed(particles)

    def weighed(self, particles: Particles) -> Particles:
        """The posterior's particles with their evidence, by Meng and Wong's bridge to a mixture fitted to them.

        The product of the steps' mean weights estimates it too, but gathers error at every step. Both fall short when
        the particles miss part of the posterior, so the product stands in where it is clearly higher.
        """
        normals = particles.normals.reshape(2, -1, self.target.size)
        density = posterior_density()
        mixture = fitted_to_other_half(normals, self.generator)
        placed = mixture.place(normals)
        fresh = mixture.place(mixture.propose(placed, np.ones(normals.shape[:2]), self.generator))
        own = density(normals, particles.loglikes.reshape(2, -1)) - placed.log_density
        other = density(fresh.points, self.target.loglike_in_order(fresh.points)) - fresh.log_density

        def imbalance(log_mass: float) -> float:
            return float(expit(other - log_mass).sum() - expit(log_mass - own).sum())

        low = own.min() - 50
        high = max(own.max(), other.max()) + 50
        if imbalance(low) <= 0:  # no fresh draw came near
            return particles
        bridged = scipy.optimize.brentq(imbalance, low, high, xtol=1e-6) + self.target.log_copies
        return particles._replace(log_mass=max(bridged, particles.log_mass - _SLACK))

    def carry(self, particles: Particles, start: LogDensity, end: LogDensity, mass_only: bool = False) -> Particles:
        """From particles that follow `start` to ones that follow `end`. With `mass_only` the last moves are spared."""
        done = 0.0
        for stage in range(_MOST_STAGES):
            gains = end(*particles[:2]) - start(*particles[:2])
            if not (gains > -np.inf).any():
                raise InputError(
                    "No draw from the prior gives these counts a positive likelihood. Check them for errors."
                )
            left = 1 - done
            advance = left if stage == _MOST_STAGES - 1 else _longest_advance(gains, left)
            done += advance

            def between(normals: Floats, loglikes: Floats, done: float = done) -> Floats:
                return (1 - done) * start(normals, loglikes) + done * end(normals, loglikes)

            particles = resampled(particles, advance * gains, self.generator)
            if advance == left:
                break
            particles = self.moved(particles, between)
        return particles if mass_only else self.moved(particles, end)

    def moved(self, particles: Particles, density: LogDensity) -> Particles:
        """Metropolis moves, until the particles have on average travelled far enough to forget their copies."""
        generator = self.generator
        size = self.target.size
        normals = particles.normals.reshape(2, -1, size)
        loglikes = particles.loglikes.reshape(2, -1)
        mixture = fitted_to_other_half(normals, generator)
        placed = mixture.place(normals)
        travelled = 0.0
        excess = density(normals, loglikes) - placed.log_density
        for _ in range(round(self.effort * (_FEWEST_MOVES + size / 2))):
            fresh = generator.random(loglikes.shape) < self._fresh_share
            proposed = mixture.place(mixture.propose(placed, np.where(fresh, 1.0, self._step), generator))
            trial = self.target.loglike_in_order(proposed.points)
            trial_excess = density(proposed.points, trial) - proposed.log_density
            taken = trial_excess - excess > -generator.exponential(size=loglikes.shape)
            placed = placed._replace(
                points=np.where(taken[..., None], proposed.points, placed.points),
                distances=np.where(taken[:, None], proposed.distances, placed.distances),
                shares=np.where(taken[:, None], proposed.shares, placed.shares),
            )
            loglikes = np.where(taken, trial, loglikes)
            excess = np.where(taken, trial_excess, excess)
            travelled += self._adapt(taken, fresh)
            if travelled >= self.effort:
                break
        return Particles(placed.points.reshape(-1, size), loglikes.ravel(), particles.log_mass)

    def _adapt(self, taken: Flags, fresh: Flags) -> float:
        """Favour whichever move goes further. Returns the share of a particle's position that the last one forgot."""
        jumps, steps = (taken[kind].sum() / max(kind.sum(), 1) for kind in (fresh, ~fresh))
        by_steps = steps * (1 - np.sqrt(1 - self._step**2))
        forgotten = self._fresh_share * jumps + (1 - self._fresh_share) * by_steps
        self._fresh_share = float(np.clip(0.5 * jumps / (0.5 * jumps + steps * self._step**2 + 1e-9), 0.15, 0.85))
        self._step = float(np.clip(self._step * np.exp(steps - _ACCEPTANCE), 0.02, 0.9))
        return float(forgotten)
