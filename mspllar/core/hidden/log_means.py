"""The log mean in every lane: what the counts and covariates determine of it, and what a filter records of its risk."""

from typing import NamedTuple

from mspllar.core import predictor
from mspllar.core.arrays import Floats
from mspllar.core.coefficients import Coefficients, Sizes, shape_of
from mspllar.core.compilation import helper
from mspllar.core.lanes import LaneArray, bundle, lane_arrays
from mspllar.core.observations import Form, Observations
from mspllar.core.predictor import expected_regressor

# Kalman's filter is one long chain of divisions, so it has room for twice the lanes of the regimes' filter.
RISK_WIDTH = 16


@bundle
class ParameterSets(NamedTuple):
    """A row for each parameter set. When a kernel returns, its lanes hold the last RISK_WIDTH of them."""

    flat: Floats  # its coefficients
    dynamics: Floats  # the risk's own parameters
    loglikes: Floats  # filled in


@bundle
class LogMeans(NamedTuple):
    coefficients: Coefficients
    flat: LaneArray
    dynamics: LaneArray
    regressors: LaneArray
    values: LaneArray  # without the risk
    loglike: LaneArray  # 1


def new_log_means(observations: Observations, sizes: Sizes, sets: ParameterSets) -> LogMeans:
    periods = len(observations.seen)
    shapes = {"flat": (sizes.total,), "dynamics": sets.dynamics.shape[1:], "loglike": (1,), "values": (periods,)}
    arrays = lane_arrays(shapes | {"regressors": (observations.longest_lag + periods,)}, RISK_WIDTH)
    arrays["regressors"][observations.longest_lag :] = observations.regressors.T
    return LogMeans(coefficients=sizes.in_lanes(arrays["flat"]), **arrays)


@helper
def load(observations: Observations, form: Form, sets: ParameterSets, first: int, base: LogMeans) -> None:
    """Put the sets from `first` on in the lanes, and run their predictors."""
    for lane in range(RISK_WIDTH):
        row = min(first + lane, len(sets.loglikes) - 1)
        for k in range(len(base.flat)):
            base.flat[k, lane] = sets.flat[row, k]
        for k in range(len(base.dynamics)):
            base.dynamics[k, lane] = sets.dynamics[row, k]
    coefficients = base.coefficients
    lags = observations.longest_lag
    eta, regressor, _ = predictor.start_values(observations, form, coefficients, coefficients.gamma[0], base.regressors)
    for k in range(lags):
        base.regressors[k] = regressor
    for t in range(len(observations.seen)):
        systematic, contagion = predictor.new_terms(observations, coefficients, base.regressors, t, 0)
        eta = predictor.recursion(coefficients, 0, eta, coefficients.d[0] + systematic + contagion)
        base.values[t] = eta + observations.log_exposure[t]
        if lags > 0 and not observations.seen[t]:
            shape = shape_of(coefficients, 0)
            base.regressors[lags + t] = expected_regressor(form, eta, observations.log_exposure[t], shape)[0]


@helper
def store(base: LogMeans, first: int, sets: ParameterSets) -> None:
    for lane in range(min(RISK_WIDTH, len(sets.loglikes) - first)):
        sets.loglikes[first + lane] = base.loglike[0, lane]


@bundle
class Track(NamedTuple):
    end: LaneArray  # the state in the period after the last
    # By period, given earlier counts:
    mean: LaneArray
    variance: LaneArray
    # Of a risk that jumps, given the period's own count too:
    later_mean: LaneArray
    later_variance: LaneArray
    jumped: LaneArray  # the chance of a lasting jump


def new_track(observations: Observations) -> Track:
    return Track(**lane_arrays(dict.fromkeys(Track._fields, (len(observations.seen),)) | {"end": (5,)}, RISK_WIDTH))
