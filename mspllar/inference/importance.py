"""Adaptive importance sampling: a posterior's mass and draws, to whatever precision is wanted.

Each batch of points comes from a mixture fitted to the weighted points before it. While the weights are too uneven
for that, the likelihood is raised to a power below 1. It needs a fifth of the likelihoods that `Sampler` does, but can
stall where `Sampler` does not, so `explore` falls back on that.

In many dimensions there are too few points to fit a mixture. It then takes its shape from the curvature at each peak,
and the points only correct that.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy.special import logsumexp, softmax

from mspllar.core import Floats
from mspllar.inference.proposals import StudentMixture, capped, fitted_to_weighted
from mspllar.inference.sampler import (
    Particles,
    Sampler,
    effective_size,
    furthest,
    pooled,
    pooled_mass,
    posterior_density,
    resampled,
)
from mspllar.inference.search import Peak
from mspllar.inference.target import Target, log_normal_density
from mspllar.memo import lazy

_BATCHES = 4  # that are kept, to fit the next mixture and to draw from
_POINTS_PER_EFFECTIVE = 6  # in a batch on the way from the prior
_MOST_STAGES = 80
_MOST_STALLS = 4
_NEARLY_THERE = 0.4
_FIRST_ROUND, _GROWTH = 2.0, 1.4  # of a batch at the posterior, over one on the way and over the one before
_AROUND_PEAKS = 600  # points in a first round
_TRUST = 4  # in effective points for each dimension, which a peak's curvature is worth
_RESERVE = 0.2  # of the points, which are shared equally among the peaks
_PARTICLE_SHARE = 0.625
_EFFECTIVE_PER_RUN = 250
_SMALL_RUNS = 2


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
    points = np.vstack([each.points for each in batches])
    loglikes = np.hstack([each.loglikes for each in batches])
    points = points[loglikes > -np.inf]
    loglikes = loglikes[loglikes > -np.inf]
    proposed = [
        np.log(len(each.points))
        + (each.proposal.log_density(points) if each.proposal else log_normal_density(points) + log_copies)
        for each in batches
    ]
    return points, loglikes, log_normal_density(points, width) - np.logaddexp.reduce(proposed)


def _highest_power(loglikes: Floats, log_weights: Floats, power: float, needed: int) -> float:
    def keeps_enough(higher: float) -> bool:
        return effective_size(capped(log_weights + higher * loglikes)) >= needed

    return furthest(keeps_enough, max(power, 1e-20), 1.0, 14)


def _approach(target: Target, generator: np.random.Generator, peaks: int) -> tuple[_Batch, ...]:
    """Batches from which the posterior can be fitted, or none if the way there stalls early."""
    needed = peaks * _needed(target)
    power = 0.0
    stalls = 0
    points = target.draw(generator, _POINTS_PER_EFFECTIVE * needed)
    batches: tuple[_Batch, ...] = (_Batch(None, points, target.loglike(points)),)
    for _ in range(_MOST_STAGES):
        points, loglikes, log_weights = _pooled(batches, target.log_copies)
        if len(points) < needed or stalls > _MOST_STALLS:
            break
        if effective_size(capped(log_weights + loglikes)) >= needed:
            return batches
        before = power
        power = _highest_power(loglikes, log_weights, power, needed)
        stalls = stalls + 1 if power == before else 0
        proposal = fitted_to_weighted(points, log_weights + power * loglikes, generator, peaks)
        number = round(_POINTS_PER_EFFECTIVE * needed * (1 + stalls / 2))
        batches = (*batches, _batch(target, proposal, number, generator))[-_BATCHES:]
    return batches if power > _NEARLY_THERE else ()


def _corrected(points: Floats, peak: Peak, weights: Floats) -> tuple[Floats, Floats]:
    """A centre and a covariance, which follow the points as far as those are worth it."""
    size = len(peak.normals)
    weights = (weights + 1e-100) / (weights + 1e-100).sum()
    effective = 1 / (weights @ weights)
    centre = peak.normals + effective / (effective + size / _TRUST) * (weights @ points - peak.normals)
    share = effective / (effective + _TRUST * size)
    return centre, (1 - share) * peak.axes.T @ peak.axes + share * ((points - centre).T * weights) @ (points - centre)


def _on_peaks(masses: Floats, shapes: list[tuple[Floats, Floats]]) -> StudentMixture:
    centres, covariances = map(np.array, zip(*shapes, strict=True))
    shares = (1 - _RESERVE) * masses + _RESERVE / len(masses)
    return StudentMixture(shares[None] / shares.sum(), centres[None], 0.85 * covariances[None])


@dataclass(frozen=True, eq=False)
class _Weighted:
    """A round's weights are over its own proposal alone: one that has seen a point would bias its weight."""

    batches: tuple[_Batch, ...]
    log_copies: float
    by_round: tuple[Floats, ...] = ()
    peaks: Sequence[Peak] = ()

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

    def _proposal(self, generator: np.random.Generator, width: float) -> StudentMixture:
        if not self.batches:
            shapes = [(each.normals, each.axes.T @ each.axes) for each in self.peaks]
            return _on_peaks(softmax([each.log_mass for each in self.peaks]), shapes)
        points, loglikes, log_weights = _pooled(self.batches, self.log_copies, width)
        last = self.batches[-1].proposal
        if not (self.peaks and last):
            return fitted_to_weighted(points, log_weights + loglikes, generator)
        weights = last.place(points[None]).shares[0] * softmax(truncated(log_weights + loglikes))
        return _on_peaks(weights.sum(axis=1), [*map(partial(_corrected, points), self.peaks, weights)])

    def _next(self, target: Target, rounds: int, generator: np.random.Generator, width: float = 1.0) -> _Batch:
        """Of the size that follows so many `rounds`."""
        first = _AROUND_PEAKS if self.peaks else _POINTS_PER_EFFECTIVE * _needed(target) * _FIRST_ROUND
        return _batch(target, self._proposal(generator, width), round(first * _GROWTH**rounds), generator)

    def refined(self, target: Target, generator: np.random.Generator) -> Self:
        proposal, points, loglikes = batch = self._next(target, self.rounds, generator)
        assert proposal is not None
        log_weights = loglikes + log_normal_density(points) - proposal.log_density(points)
        return replace(self, batches=(*self.batches, batch)[-_BATCHES:], by_round=(*self.by_round, log_weights))

    def draws(self, number: int, generator: np.random.Generator) -> Particles:
        points, loglikes, log_weights = _pooled(self.batches, self.log_copies)
        chosen = resampled(Particles(points, loglikes, 0.0), truncated(log_weights + loglikes), generator, number)
        return chosen._replace(log_mass=self.log_mass)

    def shift(self, target: Target, width: float, generator: np.random.Generator) -> float:
        """Both masses come from the same points, so that most of their errors cancel."""
        both = self
        for _ in range(2 if width > 1 or self.peaks else 0):  # a tighter posterior of few dimensions is covered already
            both = replace(both, batches=(*both.batches, both._next(target, 1, generator, width)))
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
        masses = np.concatenate([np.full(len(run.loglikes), run.log_mass) for run in self.runs])
        return resampled(pooled(self.runs), masses, generator, number)._replace(log_mass=self.log_mass)

    def shift(self, target: Target, width: float, generator: np.random.Generator) -> float:
        best = max(self.runs, key=lambda run: run.log_mass)
        carried = Sampler(target, generator).carry(best, posterior_density(), posterior_density(width), mass_only=True)
        return carried.log_mass - best.log_mass


def explore(target: Target, generator: np.random.Generator, peaks: Sequence[Peak] = ()) -> Exploration:
    """The first round: around any `peaks`, and otherwise from the prior."""
    batches = () if peaks else _approach(target, generator, peaks=1)
    return (_Weighted(batches, target.log_copies, (), peaks) if batches or peaks else _Runs()).refined(
        target, generator
    )


def for_other_peaks(explored: Exploration, target: Target, generator: np.random.Generator) -> Exploration:
    """A new first round, from the last points of `explored` and of a second, larger approach from the prior."""
    if not isinstance(explored, _Weighted):
        return explored
    batches = (*explored.batches[-1:], *_approach(target, generator, peaks=2)[-2:])
    return _Weighted(batches, target.log_copies).refined(target, generator)


def by_sampler(target: Target, generator: np.random.Generator) -> Exploration:
    """For a posterior that importance sampling has not been able to follow."""
    return _Runs().refined(target, generator).refined(target, generator)
