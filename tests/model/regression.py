"""The smallest new model, built by the recipe in docs/contributing.md.

A count is Poisson, with  log mean = level + b * log(1 + last count) + beta @ covariates.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, stats

from mspllar.families import Poisson
from mspllar.forecasting import Forecaster, Mixture, SimulatedPaths
from mspllar.inference import (
    Bayesian,
    Covariance,
    Estimate,
    MaximumLikelihood,
    ParameterName,
    Parametrisation,
    Posterior,
    Target,
)
from mspllar.models import Fit, Model, Options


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


class PosteriorMode(Bayesian):
    def _rows_of(self, normals):
        return normals


class Maximum(MaximumLikelihood):
    def __init__(self, likelihood, *others):
        super().__init__(*others)
        self._design = likelihood.design

    def _find_covariance(self):
        return Covariance(np.linalg.inv(self._design.T * np.exp(self._design @ self.point) @ self._design), {})


class Regression(Model):
    @property
    def _parametrisation(self):
        return Parametrisation(map(ParameterName, ("level", "b", *self.data.exog_names)))

    def _posterior(self, estimator):
        return Posterior(Likelihood(self.data), estimator.search, ("regression", self.data.fingerprint()))

    def _fit(self, estimator):
        posterior = self._posterior(estimator)
        point, loglike = posterior.mode.normals, posterior.target.loglike
        if estimator.kind == "ml":
            point = optimize.minimize(lambda each: -loglike(each), point, jac="3-point").x
        values = dict(zip(self.param_names, point, strict=True))
        return self._fit_at(estimator, Estimate(values, float(loglike(point)), posterior.mode.converged, 1, 1))

    def _fit_at(self, estimator, estimate):
        parameters = pd.Series(estimate.parameters)
        found = estimator, self._parametrisation, parameters.to_numpy(), estimate
        if estimator.kind == "ml":
            return RegressionFit(self, parameters, Maximum(Likelihood(self.data), *found))
        return RegressionFit(self, parameters, PosteriorMode(*found, self._posterior(estimator)))


@dataclass
class LastCount:
    coefficients: np.ndarray
    count: float
    covariates: np.ndarray  # of the periods ahead

    def simulate(self, positions, generator, contagion=True):
        last, counts, means = np.full(len(positions), self.count), [], []
        for covariates in self.covariates:
            level, b, *beta = self.coefficients
            means.append(np.exp(level + b * np.log1p(last) + covariates @ beta))
            counts.append(generator.poisson(means[-1]).astype(float))
            last = counts[-1] if contagion else means[-1]
        return SimulatedPaths(np.transpose(counts), np.transpose(means), np.zeros((len(last), len(means), 2)))


class RegressionForecaster(Forecaster):
    def origin(self, coefficients):
        return LastCount(coefficients, self.data.observed[-1], self.ahead.covariates)


class RegressionFit(Fit):
    def _one_step(self, coefficients, positions, assumed=None):
        rows, counts = design(self.data), self.data.counts
        terms = np.nan_to_num(stats.poisson.logpmf(counts, np.exp(rows @ coefficients)))
        if assumed is not None:
            rows[positions, 2:] = assumed.covariates
        return Mixture.poisson(np.exp(rows[positions] @ coefficients)), (terms.cumsum() - terms)[positions]

    def _forecaster(self, longer):
        return RegressionForecaster(self.data, longer, Poisson, estimated=True)

    def _description(self):
        return "Poisson regression on the last count", "log link"
