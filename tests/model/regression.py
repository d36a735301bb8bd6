"""The smallest new model, built by the recipe in docs/contributing.md.

A count is Poisson, with  log mean = level + b * log(1 + last count) + beta @ covariates.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from mspllar.families import Poisson
from mspllar.forecasting.forecaster import Origin, SimulatedPaths
from mspllar.forecasting.mixture import Mixture
from mspllar.inference.parametrisation import ParameterName, Parametrisation
from mspllar.inference.posterior import Posterior
from mspllar.inference.target import Target
from mspllar.models.fit import Fit
from mspllar.models.model import Model, Options


@dataclass(frozen=True)
class RegressionOptions(Options):
    lags: tuple[int, ...] = (1,)


def design(data):
    last = pd.Series(data.counts).shift().ffill().fillna(0)
    return np.column_stack([np.ones(len(last)), np.log1p(last), data.covariates])


class Likelihood(Target):
    """The prior is a standard normal on each coefficient, so the normals are the coefficients."""

    def __init__(self, data):
        self.design, self.counts = design(data)[~np.isnan(data.counts)], data.observed
        self.size = self.design.shape[1]

    def loglike(self, normals):
        return stats.poisson.logpmf(self.counts, np.exp(normals @ self.design.T)).sum(axis=-1)


class Regression(Model):
    @property
    def _parametrisation(self):
        return Parametrisation(map(ParameterName, ("level", "b", *self.data.exog_names)))

    def _posterior(self, search):
        return Posterior(Likelihood(self.data), search, ("regression", self.data.fingerprint()))

    def _result(self, parameters, inference):
        return RegressionFit(self, parameters, inference)

    def _description(self):
        return "Poisson regression on the last count", "log link"


@dataclass
class LastCount(Origin):
    rows: np.ndarray
    count: float
    covariates: np.ndarray  # of the periods ahead
    family = Poisson

    def simulate(self, drawn, generator, contagion):
        rows, last, counts, means = self.rows[drawn], self.count, [], []
        for covariates in self.covariates:
            means.append(np.exp(rows[:, 0] + rows[:, 1] * np.log1p(last) + rows[:, 2:] @ covariates))
            counts.append(generator.poisson(means[-1]).astype(float))
            last = counts[-1] if contagion else means[-1]
        return SimulatedPaths(np.transpose(counts), np.transpose(means), np.zeros((len(drawn), len(means), 2)))


class RegressionFit(Fit):
    def _one_step(self, coefficients, positions, assumed=None):
        rows, counts = design(self.data), self.data.counts
        terms = np.nan_to_num(stats.poisson.logpmf(counts, np.exp(rows @ coefficients)))
        if assumed is not None:
            rows[positions, 2:] = assumed.covariates
        return Mixture.poisson(np.exp(rows[positions] @ coefficients)), (terms.cumsum() - terms)[positions]

    def _origin(self, longer, rows):
        return LastCount(rows, self.data.observed[-1], longer.covariates[len(self.data.counts) :])
