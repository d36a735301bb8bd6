"""Draws from the model."""

from typing import NamedTuple

import numpy as np

from mspllar.core import families, predictor, transitions
from mspllar.core.arrays import Floats, Integers
from mspllar.core.coefficients import Coefficients, shape_of
from mspllar.core.compilation import kernel
from mspllar.core.lanes import LaneArray, bundle, first_lane, minimum
from mspllar.core.observations import Form, Observations
from mspllar.core.predictor import expected_regressor

LARGEST_MEAN = 1e12


@bundle
class SimulatedSeries(NamedTuple):
    """One row per path, and one lane. Column 0 of `regimes` and `etas`, and the first regressors, are the past."""

    regimes: Integers  # paths x T+1
    etas: LaneArray  # paths x T+1
    regressors: LaneArray  # paths x longest lag + T
    means: Floats  # paths x T; before any extra zeros
    counts: Floats  # paths x T


def empty_paths(number: int, periods: int, past_regressors: Floats) -> SimulatedSeries:
    regressors = np.empty((number, len(past_regressors) + periods, 1))
    regressors[:, : len(past_regressors), 0] = past_regressors
    regimes = np.empty((number, periods + 1), np.int64)
    etas = np.empty((number, periods + 1, 1))
    return SimulatedSeries(regimes, etas, regressors, np.empty((number, periods)), np.empty((number, periods)))


@kernel
def draw_paths(
    future: Observations,
    form: Form,
    coefficients: Coefficients,
    moves: Floats,
    paths: SimulatedSeries,
    generator: np.random.Generator,
    contagious: bool,
) -> None:
    """Continue every path over the periods of `future`. The coefficients have one lane; means stop at LARGEST_MEAN.

    `moves` is as for `draw_regime`. Unless `contagious`, a count moves later periods only as it was expected to.
    """
    for n in range(len(paths.counts)):
        for t in range(len(future.exposure)):
            exposure = future.exposure[t]
            log_exposure = future.log_exposure[t]
            j = transitions.draw_regime(moves, t, paths.regimes[n, t], generator.random())
            systematic, contagion = predictor.new_terms(future, coefficients, paths.regressors[n], t, j)
            eta = predictor.recursion(coefficients, j, paths.etas[n, t], coefficients.d[j] + systematic + contagion)
            mean = first_lane(minimum(predictor.mean_of(form.identity, eta, exposure, log_exposure)[0], LARGEST_MEAN))
            shape = shape_of(coefficients, j)
            count = families.draw(form.family, generator, mean, (first_lane(shape[0]), first_lane(shape[1])))
            paths.regimes[n, t + 1] = j
            paths.etas[n, t + 1] = eta
            paths.means[n, t] = mean
            paths.counts[n, t] = count
            lagged = future.longest_lag + t
            if contagious:
                paths.regressors[n, lagged] = predictor.lag_transform(form.identity, count, exposure, log_exposure)
            else:
                paths.regressors[n, lagged] = expected_regressor(form, eta, log_exposure, shape)[0]


@kernel
def expect_last_regressor(
    form: Form, coefficients: Coefficients, paths: SimulatedSeries, longest_lag: int, log_exposure: float
) -> None:
    """Put its expected value in the place of the count before each path."""
    for n in range(len(paths.counts)):
        shape = shape_of(coefficients, paths.regimes[n, 0])
        paths.regressors[n, longest_lag - 1] = expected_regressor(form, paths.etas[n, 0], log_exposure, shape)[0]
