"""What the counts and the covariates determine of the log mean, in every lane."""

from typing import NamedTuple

from mspllar.core import predictor
from mspllar.core.arrays import Floats
from mspllar.core.coefficients import Coefficients, Sizes, shape_of
from mspllar.core.compilation import helper
from mspllar.core.lanes import WIDTH, LaneArray, Lanes, bundle, lane_arrays
from mspllar.core.missing import expected_regressor
from mspllar.core.observations import Form, Observations


@bundle
class Sets(NamedTuple):
    """A row for each parameter set."""

    flat: Floats  # its coefficients
    dynamics: Floats  # the risk's own parameters
    loglikes: Floats  # filled in


@bundle
class Known(NamedTuple):
    coefficients: Coefficients
    flat: LaneArray
    dynamics: LaneArray
    regressors: LaneArray
    log_means: LaneArray  # without the risk
    loglike: LaneArray  # 1


def new_known(observations: Observations, sizes: Sizes, sets: Sets) -> Known:
    periods = len(observations.seen)
    shapes = {"flat": (sizes.total,), "dynamics": sets.dynamics.shape[1:], "loglike": (1,), "log_means": (periods,)}
    arrays = lane_arrays(shapes | {"regressors": (observations.longest_lag + periods,)}, WIDTH)
    return Known(coefficients=sizes.in_lanes(arrays["flat"]), **arrays)


@helper
def load(observations: Observations, form: Form, sets: Sets, first: int, known: Known) -> None:
    """Put the sets from `first` on in the lanes, and run their predictors from the given start."""
    for lane in range(WIDTH):
        row = min(first + lane, len(sets.loglikes) - 1)
        for k in range(len(known.flat)):
            known.flat[k, lane] = sets.flat[row, k]
        for k in range(len(known.dynamics)):
            known.dynamics[k, lane] = sets.dynamics[row, k]
    coefficients, lags = known.coefficients, observations.longest_lag
    eta: Lanes = observations.given_start[0]
    for k in range(lags):
        known.regressors[k] = observations.given_start[1]
    for t in range(len(observations.seen)):
        systematic, contagion = predictor.new_terms(observations, coefficients, known.regressors, t, 0)
        eta = predictor.recursion(coefficients, 0, eta, coefficients.d[0] + systematic + contagion)
        known.log_means[t] = eta + observations.log_exposure[t]
        if observations.seen[t]:
            known.regressors[lags + t] = observations.regressors[0, t]
        elif lags > 0:
            shape = shape_of(coefficients, 0)
            known.regressors[lags + t] = expected_regressor(form, eta, observations.log_exposure[t], shape)[0]


@helper
def store(known: Known, first: int, sets: Sets) -> None:
    for lane in range(min(WIDTH, len(sets.loglikes) - first)):
        sets.loglikes[first + lane] = known.loglike[0, lane]
