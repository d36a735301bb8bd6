"""Mixtures of one family's distributions, one per period."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from mspllar.core import SHAPES, Flags, Floats
from mspllar.families import Family, Poisson, holding
from mspllar.text import plural


@dataclass(frozen=True, eq=False)
class Mixture:
    """A predictive distribution for each of a run of periods. The methods take and give one value per period.

    Attributes
    ----------
    weights, means : ndarray
        Periods x terms.
    family : type
        That of every term.
    shapes : ndarray
        Terms x the family's own parameters, with periods first if they change.
    """

    weights: Floats
    means: Floats
    family: type[Family]
    shapes: Floats

    @classmethod
    def poisson(cls, means: Floats) -> Mixture:
        """A single Poisson in each period."""
        return cls(np.ones((len(means), 1)), means[:, None], Poisson, np.zeros((1, SHAPES)))

    @classmethod
    def pooled(cls, mixtures: Sequence[Mixture], shares: Floats | None = None) -> Mixture:
        """The average of mixtures over the same periods, equal or by `shares`: mixtures x periods."""
        family = holding([mixture.family for mixture in mixtures])
        shapes = [family.shapes_from(mixture.family, mixture.shapes) for mixture in mixtures]
        if any(each.ndim == 3 for each in shapes):
            shapes = [np.broadcast_to(each, (len(mixtures[0].means), *each.shape[-2:])) for each in shapes]
        shares = np.full((len(mixtures), 1), 1 / len(mixtures)) if shares is None else shares
        return cls(
            np.hstack([mixture.weights * share[:, None] for mixture, share in zip(mixtures, shares, strict=True)]),
            np.hstack([mixture.means for mixture in mixtures]),
            family,
            np.concatenate(shapes, axis=-2),
        )

    def during(self, periods: Flags | slice) -> Mixture:
        """Just these periods."""
        shapes = self.shapes[periods] if self.shapes.ndim == 3 else self.shapes
        return replace(self, weights=self.weights[periods], means=self.means[periods], shapes=shapes)

    def given(self, terms: slice) -> Mixture:
        """The distribution if it is known to be one of these terms."""
        weights = self.weights[:, terms] + 1e-300
        return Mixture(
            weights / weights.sum(axis=1, keepdims=True), self.means[:, terms], self.family, self.shapes[..., terms, :]
        )

    @property
    def variances(self) -> Floats:
        """Of each term."""
        return self.family.variance(self.means, self.shapes)

    def mean(self) -> Floats:
        """The expected count."""
        return (self.weights * self.means).sum(axis=1)

    def variance(self) -> Floats:
        """The variance within and between the terms."""
        return (self.weights * (self.variances + (self.means - self.mean()[:, None]) ** 2)).sum(axis=1)

    def cdf(self, counts: Floats) -> Floats:
        """P(Y <= count)."""
        terms = self.family.cdf(np.maximum(counts, 0)[:, None], self.means, self.shapes)
        return np.where(counts < 0, 0.0, np.minimum((self.weights * terms).sum(axis=1), 1.0))

    def log_pmf(self, counts: Floats) -> Floats:
        """log P(Y = count)."""
        return special.logsumexp(self._log_joint(counts), axis=1)

    def posterior(self, counts: Floats) -> Floats:
        """The terms' weights once each period's count is known."""
        return special.softmax(self._log_joint(counts), axis=1)

    def _log_joint(self, counts: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self.family.log_pmf(counts[:, None], self.means, self.shapes) + np.log(self.weights)

    def quantile(self, level: float) -> Floats:
        """The smallest count with P(Y <= count) >= level, in each period."""
        low = np.full(len(self.means), -1.0)
        high = np.ceil(np.minimum(self.mean(), 1e15)) + 1
        while (short := (self.cdf(high) < level) & (high < 1e15)).any():
            high[short] *= 2
        while (high - low > 1).any():
            middle = np.floor((low + high) / 2)
            enough = self.cdf(middle) >= level
            low = np.where(enough, low, middle)
            high = np.where(enough, middle, high)
        return high

    def __repr__(self) -> str:
        return f"<Mixture: a distribution for each of {plural(len(self.means), 'period')}; see .mean() and .quantile()>"
