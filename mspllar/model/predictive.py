"""Mixtures of Poisson or negative binomial distributions, one per period."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from mspllar.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Mixture:
    weights: Floats  # periods x terms
    means: Floats  # periods x terms
    alphas: Floats  # terms; 1 / phi, and zero for a Poisson term

    @property
    def variances(self) -> Floats:
        return self.means * (1 + self.alphas * self.means)

    def mean(self) -> Floats:
        return (self.weights * self.means).sum(axis=1)

    def variance(self) -> Floats:
        return (self.weights * (self.variances + (self.means - self.mean()[:, None]) ** 2)).sum(axis=1)

    def cdf(self, counts: Floats) -> Floats:
        """P(Y <= count), for one count per period."""
        upto = np.maximum(counts, 0)[:, None] + 1
        if self.alphas.any():
            terms = special.betainc(1 / self.alphas, upto, 1 / (1 + self.alphas * self.means))
        else:
            terms = special.gammaincc(upto, self.means)
        return np.where(counts < 0, 0.0, np.minimum((self.weights * terms).sum(axis=1), 1.0))

    def log_pmf(self, counts: Floats) -> Floats:
        """log P(Y = count), for one count per period."""
        return special.logsumexp(self._log_joint(counts), axis=1)

    def posterior(self, counts: Floats) -> Floats:
        """The terms' weights once each period's count is known."""
        return special.softmax(self._log_joint(counts), axis=1)

    def _log_joint(self, counts: Floats) -> Floats:
        y, means = counts[:, None], self.means
        if self.alphas.any():
            phi = 1 / self.alphas
            choose = -np.log(y + phi) - special.betaln(phi, y + 1)
            terms = choose + special.xlogy(y, means / phi) - (y + phi) * np.log1p(means / phi)
        else:
            terms = special.xlogy(y, means) - means - special.gammaln(y + 1)
        with np.errstate(divide="ignore"):
            return terms + np.log(self.weights)

    def quantile(self, level: float) -> Floats:
        """The smallest count with P(Y <= count) >= level, by bisection."""
        low, high = np.full(len(self.means), -1.0), np.ceil(np.minimum(self.mean(), 1e15)) + 1
        while (short := (self.cdf(high) < level) & (high < 1e15)).any():
            high[short] *= 2
        while (high - low > 1).any():
            middle = np.floor((low + high) / 2)
            enough = self.cdf(middle) >= level
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return high
