"""Adaptive importance sampling: a posterior's mass and draws, to whatever precision is wanted.

Each batch of points comes from a mixture fitted to the weighted points before it. While the weights are too uneven
for that, the likelihood is raised to a power below 1. It needs a fifth of the likelihoods that `Sampler` does, but can
stall where `Sampler` does not, so `explore` falls back on that.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy.special import logsumexp

from mspllar.core import Floats
from mspllar.inference.proposals import StudentMixture, capped, fitted_to_weighted
from mspllar.inference.sampler import Particles, Sampler, pooled_mass, posterior_density, resampled
from mspllar.inference.target import Target, log_normal_density
from mspllar.memo import lazy

_BATCHES = 4  # that are kept, to fit the next mixture and to draw from
_POINTS_PER_EFFECTIVE = 6  # in a batch on the way from the prior
_MOST_STAGES, _MOST_STALLS, _NEARLY_THERE = 80, 4, 0.4
_FIRST_ROUND, _GROWTH = 2.0, 1.4  # of a batch at the posterior, over one on the way and over the one before
_PARTICLE_SHARE, _EFFECTIVE_PER_RUN, _SMALL_RUNS = 0.625, 250, 2


class Exploration(Protocol):
    """What is known of a posterior after so many `rounds`."""

    @property
    def rounds(self) -> int: ...
    @property
    def log_mass(self) -> float: ...
    @property
    def error(self) -> float: ...
    @property
    def effective(self) -> float:
        """How many independent draws it is worth."""

    def refined(self, target: Target, generator: np.random.Generator) -> "Exploration": ...

    def draws(self, number: int, generator: np.random.Generator) -> Particles: ...

    def shift(self, target: Target, width: float, generator: np.random.Generator) -> float:
        """How the log mass changes under a prior that is `width` times as wide."""


class _Batch(NamedTuple):
    proposal: StudentMixture | None  # None for the prior
    points: Floats
    loglikes: Floats


def effective_size(log_weights: Floats) -> float:
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights @ weights))


def truncated(log_weights: Floats) -> Floats:
    """Ionides' limit, which trades a little bias for a finite variance."""
    return np.minimum(log_weights, logsumexp(log_weights) - 0.5 * np.log(len(log_weights)))


def _needed(target: Target) -> int:
    """The effective points to which a covariance can be fitted."""
    return max(4 * target.size, target.size**2 // 3, 32)


def _batch(target: Target, proposal: StudentMixture, number: int, generator: np.random.Generator) -> _Batch:
    points = proposal.draw(generator, number)
    return _Batch(proposal, points, target.loglike_in_order(points))


def _pooled(batches: tuple[_Batch, ...], log_copies: float, width: float = 1.0) -> tuple[Floats, Floats, Floats]:
    """The possible points, their log-likelihoods, and the log of the prior over the mixture of all the proposals."""
    points, loglikes = np.vstack([each.points for each in batches]), np.hstack([each.loglikes for each in batches])
    points, loglikes = points[loglikes > -np.inf], loglikes[loglikes > -np.inf]
    proposed = [
        np.log(len(each.points))
        + (each.proposal.log_density(points) if each.proposal else log_normal_density(points) + log_copies)
        for each in batches
    ]
    return points, loglikes, log_normal_density(points, width) - np.logaddexp.reduce(proposed)


def _highest_power(loglikes: Floats, log_weights: Floats, power: float, needed: int) -> float:
    """By bisection on a log scale, since large counts make the first powers minute."""
    low, high = max(power, 1e-20), 1.0
    for _ in range(14):
        middle = np.sqrt(low * high)
        low, high = (
            (middle, high) if effective_size(capped(log_weights + middle * loglikes)) >= needed else (low, middle)
        )
    return float(low)


def _approach(target: Target, generator: np.random.Generator, peaks: int) -> tuple[_Batch, ...]:
    """Batches from which the posterior can be fitted, or none if the way there stalls early."""
    needed, power, stalls = peaks * _needed(target), 0.0, 0
    points = target.draw(generator, _POINTS_PER_EFFECTIVE * needed)
    batches: tuple[_Batch, ...] = (_Batch(None, points, target.loglike(points)),)
    for _ in range(_MOST_STAGES):
        points, loglikes, log_weights = _pooled(batches, target.log_copies)
        if len(points) < needed or stalls > _MOST_STALLS:
            break
        if effective_size(capped(log_weights + loglikes)) >= needed:
            return batches
        before, power = power, _highest_power(loglikes, log_weights, power, needed)
        stalls = stalls + 1 if power == before else 0
        proposal = fitted_to_weighted(points, log_weights + power * loglikes, generator, peaks)
        number = round(_POINTS_PER_EFFECTIVE * needed * (1 + stalls / 2))
        batches = (*batches, _batch(target, proposal, number, generator))[-_BATCHES:]
    return batches if power > _NEARLY_THERE else ()


@dataclass(frozen=True, eq=False)
class _Weighted:
    """A round's weights are over its own proposal alone: one that has seen a point would bias its weight."""

    batches: tuple[_Batch, ...]
    log_copies: float
    by_round: tuple[Floats, ...] = ()

    @property
    def rounds(self) -> int:
        return len(self.by_round)

    @lazy
    def _log_weights(self) -> Floats:
        """The first rounds are left out once there are better ones."""
        return truncated(np.hstack(self.by_round[self.rounds // 3 :]))

    @property
    def log_mass(self) -> float:
        return float(logsumexp(self._log_weights) - np.log(len(self._log_weights)) + self.log_copies)

    @property
    def effective(self) -> float:
        return effective_size(self._log_weights)

    @property
    def error(self) -> float:
        return float(self.effective**-0.5)

    def _next(self, target: Target, number: int, generator: np.random.Generator, width: float = 1.0) -> _Batch:
        points, loglikes, log_weights = _pooled(self.batches, self.log_copies, width)
        return _batch(target, fitted_to_weighted(points, log_weights + loglikes, generator), number, generator)

    def refined(self, target: Target, generator: np.random.Generator) -> Self:
        number = round(_POINTS_PER_EFFECTIVE * _needed(target) * _FIRST_ROUND * _GROWTH**self.rounds)
        proposal, points, loglikes = batch = self._next(target, number, generator)
        assert proposal is not None
        log_weights = loglikes + log_normal_density(points) - proposal.log_density(points)
        return replace(self, batches=(*self.batches, batch)[-_BATCHES:], by_round=(*self.by_round, log_weights))

    def draws(self, number: int, generator: np.random.Generator) -> Particles:
        points, loglikes, log_weights = _pooled(self.batches, self.log_copies)
        chosen = resampled(Particles(points, loglikes, 0.0), truncated(log_weights + loglikes), generator, number)
        return chosen._replace(log_mass=self.log_mass)

    def shift(self, target: Target, width: float, generator: np.random.Generator) -> float:
        """Both masses come from the same points, so that most of their errors cancel."""
        both, number = self, round(_POINTS_PER_EFFECTIVE * _needed(target) * _FIRST_ROUND * _GROWTH)
        for _ in range(2 if width > 1 else 0):  # a tighter posterior lies within the points at hand
            both = replace(both, batches=(*both.batches, both._next(target, number, generator, width)))
        points, loglikes, log_weights = _pooled(both.batches, self.log_copies)
        change = log_normal_density(points, width) - log_normal_density(points)
        return float(logsumexp(log_weights + loglikes + change) - logsumexp(log_weights + loglikes))


@dataclass(frozen=True, eq=False)
class _Runs:
    """Independent runs of `Sampler`, one for each round. After the first two they are larger, and replace those."""

    made: tuple[Particles, ...] = ()

    @property
    def rounds(self) -> int:
        return len(self.made)

    @property
    def runs(self) -> tuple[Particles, ...]:
        return self.made[_SMALL_RUNS:] if self.rounds >= 2 * _SMALL_RUNS else self.made

    @property
    def log_mass(self) -> float:
        return pooled_mass(self.runs)[0] if self.rounds > 1 else self.runs[0].log_mass

    @property
    def error(self) -> float:
        return pooled_mass(self.runs)[1] if self.rounds > 1 else 1.0

    @property
    def effective(self) -> float:
        return _EFFECTIVE_PER_RUN * self.rounds

    def refined(self, target: Target, generator: np.random.Generator) -> Self:
        sampler = Sampler(target, generator, effort=1.0 if self.rounds < _SMALL_RUNS else 2.0)
        return replace(self, made=(*self.made, sampler.from_prior(_PARTICLE_SHARE)))

    def draws(self, number: int, generator: np.random.Generator) -> Particles:
        normals, loglikes = (np.concatenate(each) for each in list(zip(*self.runs, strict=True))[:2])
        masses = np.concatenate([np.full(len(run.loglikes), run.log_mass) for run in self.runs])
        return resampled(Particles(normals, loglikes, 0.0), masses, generator, number)._replace(log_mass=self.log_mass)

    def shift(self, target: Target, width: float, generator: np.random.Generator) -> float:
        best = max(self.runs, key=lambda run: run.log_mass)
        carried = Sampler(target, generator).carry(best, posterior_density(), posterior_density(width), mass_only=True)
        return carried.log_mass - best.log_mass


def explore(target: Target, generator: np.random.Generator) -> Exploration:
    """The first round."""
    batches = _approach(target, generator, peaks=1)
    return (_Weighted(batches, target.log_copies) if batches else _Runs()).refined(target, generator)


def for_other_peaks(explored: Exploration, target: Target, generator: np.random.Generator) -> Exploration:
    """A new first round, from the last points of `explored` and of a second, larger approach from the prior."""
    if not isinstance(explored, _Weighted):
        return explored
    batches = (*explored.batches[-1:], *_approach(target, generator, peaks=2)[-2:])
    return _Weighted(batches, target.log_copies).refined(target, generator)


def by_sampler(target: Target, generator: np.random.Generator) -> Exploration:
    """For a posterior that importance sampling has not been able to follow."""
    return _Runs().refined(target, generator).refined(target, generator)
