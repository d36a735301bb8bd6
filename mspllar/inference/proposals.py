"""Metropolis proposals that learn the shape of a cloud of particles, modes included.

A mixture of Student's t is fitted to the cloud. A proposal is a fresh draw from it, or a Crank-Nicolson step within
one of its components. Both leave the mixture itself unchanged, so they share one acceptance ratio.

Arrays lead with an axis of two: each half of the cloud moves by the mixture fitted to the other half, since a mixture
that has seen a particle would bias its moves.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from mspllar.core import Floats

_DEGREES = 8.0
_MOST_COMPONENTS = 4
_PARTICLES_PER_DIMENSION = 5  # that a component needs
_EM_STEPS = 3
_MOST_WEIGHTED_COMPONENTS = 6
_EFFECTIVE_PER_DIMENSION = 5
_HEAVIEST = 5
_WIDENING = 4.5  # over the dimensions; proposals no wider than the cloud would let it shrink step by step


class Placed(NamedTuple):
    """Points as a mixture sees them."""

    points: Floats  # halves x particles x dimensions
    distances: Floats  # halves x components x particles; squared, in each component's own metric
    shares: Floats  # the same shape; each component's share of the density
    log_density: Floats  # halves x particles


class StudentMixture:
    def __init__(self, weights: Floats, centres: Floats, covariances: Floats) -> None:
        self.weights = weights
        self.centres = centres
        self.roots = np.linalg.cholesky(covariances)
        self._whitening = np.linalg.inv(self.roots).mT
        size = centres.shape[-1]
        constant = gammaln((_DEGREES + size) / 2) - gammaln(_DEGREES / 2) - size / 2 * np.log(_DEGREES * np.pi)
        self._log_heights = np.log(weights) - np.log(self.roots.diagonal(axis1=-2, axis2=-1)).sum(axis=-1) + constant

    def place(self, points: Floats) -> Placed:
        whitened = points[:, None] @ self._whitening
        whitened -= self.centres[:, :, None] @ self._whitening
        distances = np.einsum("hknd,hknd->hkn", whitened, whitened)
        terms = self._log_heights[..., None] - (_DEGREES + points.shape[-1]) / 2 * np.log1p(distances / _DEGREES)
        top = terms.max(axis=1, keepdims=True)
        shares = np.exp(terms - top)
        total = shares.sum(axis=1, keepdims=True)
        return Placed(points, distances, shares / total, (top + np.log(total))[:, 0])

    def log_density(self, points: Floats) -> Floats:
        """For a mixture without halves, whose first axis has one entry."""
        return self.place(points[None]).log_density[0]

    def draw(self, generator: np.random.Generator, number: int) -> Floats:
        """From a mixture without halves."""
        noise = generator.standard_normal((number, self.centres.shape[-1]))
        noise *= np.sqrt(_DEGREES / generator.chisquare(_DEGREES, (number, 1)))
        parts = np.split(noise, generator.multinomial(number, self.weights[0]).cumsum()[:-1])
        return np.vstack(
            [centre + part @ root.T for centre, root, part in zip(*self.centres, *self.roots, parts, strict=True)]
        )

    def propose(self, placed: Placed, steps: Floats, generator: np.random.Generator) -> Floats:
        """`steps` holds a length from 0 to 1 for each particle, and 1 is a fresh draw."""
        (halves, number, size) = placed.points.shape
        fresh = steps == 1
        half = np.arange(halves)[:, None]
        particle = np.arange(number)
        chances = np.where(fresh[:, None], self.weights[..., None], placed.shares).cumsum(axis=1)
        chosen = (chances[:, :-1] < generator.random((halves, 1, number))).sum(axis=1)
        distances = placed.distances[half, chosen, particle]
        spreads = np.sqrt((_DEGREES + ~fresh * distances) / generator.chisquare(_DEGREES + ~fresh * size))
        noise = (generator.standard_normal((halves, 1, number, size)) @ self.roots.mT)[half, chosen, particle]
        centres = self.centres[half, chosen]
        kept = np.sqrt(1 - steps**2)
        return centres + kept[..., None] * (placed.points - centres) + (steps * spreads)[..., None] * noise


def _mixture_of(points: Floats, shares: Floats, widening: float = 1.0, total: float = 0.0) -> StudentMixture:
    """Each covariance leans on the pooled one as far as its component is short of particles.

    Weighted points have shares that add up to `total`.
    """
    size = points.shape[-1]
    sizes = shares.sum(axis=-1) + 1e-9
    centres = shares @ points / sizes[..., None]
    apart = points[:, None] - centres[:, :, None]
    squares = (apart * shares[..., None]).mT @ apart
    pooled = squares.sum(axis=1, keepdims=True) / (total or points.shape[1])
    pooled += np.eye(size) * (1e-6 * pooled + 1e-24)
    covariances = (squares + size / 2 * pooled) / (sizes + size / 2)[..., None, None]
    return StudentMixture((sizes + 1) / (sizes + 1).sum(axis=1, keepdims=True), centres, widening * covariances)


def fitted_to_other_half(points: Floats, generator: np.random.Generator) -> StudentMixture:
    others = points[::-1]
    (halves, number, size) = points.shape
    components = min(max(number // (_PARTICLES_PER_DIMENSION * size), 1), _MOST_COMPONENTS)
    shares = np.ones((halves, 1, number))
    if components > 1:
        roots = _mixture_of(others, shares).roots
        seeds = others[:, generator.choice(number, components, replace=False)]
        mixture = StudentMixture(np.ones((halves, components)), seeds, (roots @ roots.mT).repeat(components, 1))
        for _ in range(_EM_STEPS - 1):
            mixture = _mixture_of(others, mixture.place(others).shares)
        shares = mixture.place(others).shares
    return _mixture_of(others, shares, 1 + min(_WIDENING / size, 0.5))


def capped(log_weights: Floats) -> Floats:
    """With the few heaviest alike, and at zero, so that no lone point decides a fit."""
    return np.minimum(log_weights - np.partition(log_weights, -_HEAVIEST)[-_HEAVIEST], 0)


def fitted_to_weighted(
    points: Floats,
    log_weights: Floats,
    generator: np.random.Generator,
    most_components: int = _MOST_WEIGHTED_COMPONENTS,
) -> StudentMixture:
    """A mixture without halves, widened as far as it rests on few effective points."""
    weights = np.exp(capped(log_weights))
    size = points.shape[1]
    points = points[None, weights > 1e-4]
    weights = weights[weights > 1e-4]
    effective = weights.sum() ** 2 / (weights @ weights)
    shares = weights = weights[None, None] * effective / weights.sum()
    if (components := min(int(effective / (_EFFECTIVE_PER_DIMENSION * size)), most_components)) > 1:
        roots = _mixture_of(points, weights, total=effective).roots
        seeds = points[:, generator.choice(points.shape[1], components, replace=False, p=weights[0, 0] / effective)]
        mixture = StudentMixture(np.ones((1, components)), seeds, (roots @ roots.mT).repeat(components, 1))
        for _ in range(_EM_STEPS):
            mixture = _mixture_of(points, mixture.place(points).shares * weights, total=effective)
        shares = mixture.place(points).shares * weights
    return _mixture_of(points, shares, 1 + 1.5 * size / effective, effective)
