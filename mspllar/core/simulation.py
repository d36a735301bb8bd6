"""Draws from the model."""

import math
from typing import NamedTuple

import numpy as np

from mspllar.core.arrays import FEEDBACK, FIRST_LAG, LEVEL, Floats, Integers, Observations, Variant
from mspllar.core.compilation import kernel

LARGEST_MEAN = 1e12


class Paths(NamedTuple):
    """One row per path. Column 0 of `regimes` and `etas`, and the padding of `regressors`, are the past."""

    regimes: Integers  # paths x T+1
    etas: Floats  # paths x T+1
    regressors: Floats  # paths x longest lag + T
    counts: Floats  # paths x T


@kernel
def draw_paths(
    future: Observations,
    variant: Variant,
    coefficients: Floats,
    gamma: Floats,
    paths: Paths,
    generator: np.random.Generator,
) -> None:
    """Continue every path over the periods of `future`. Means are capped at LARGEST_MEAN."""
    lags, periods = future.lags, len(future.exposure)
    padding = paths.regressors.shape[1] - periods
    for n in range(len(paths.counts)):
        for t in range(periods):
            i, j, left = paths.regimes[n, t], 0, generator.random()
            while j < len(gamma) - 1 and left >= gamma[i, j]:
                left -= gamma[i, j]
                j += 1
            eta = coefficients[j, LEVEL] + coefficients[j, FEEDBACK] * paths.etas[n, t]
            for k in range(len(lags)):
                eta += coefficients[j, FIRST_LAG + k] * paths.regressors[n, padding + t - lags[k]]
            for k in range(future.covariates.shape[1]):
                eta += coefficients[j, FIRST_LAG + len(lags) + k] * future.covariates[t, k]
            mean = future.exposure[t] * (eta if variant.identity else math.exp(eta))
            mean = mean if mean < LARGEST_MEAN else LARGEST_MEAN
            if variant.negbin:
                mean *= generator.gamma(1.0 / coefficients[j, -1], coefficients[j, -1])
            count = float(generator.poisson(mean))
            paths.regimes[n, t + 1], paths.etas[n, t + 1], paths.counts[n, t] = j, eta, count
            if variant.identity:
                paths.regressors[n, padding + t] = count / future.exposure[t]
            else:
                paths.regressors[n, padding + t] = math.log1p(count) - future.log_exposure[t]
