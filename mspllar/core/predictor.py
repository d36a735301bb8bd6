"""The predictor: its recursion, the lag transform, the link and the start values, each with its derivatives."""

import math

import numpy as np

from mspllar.core import families
from mspllar.core.arrays import Floats
from mspllar.core.coefficients import Coefficients, Shape
from mspllar.core.compilation import helper, inlined
from mspllar.core.lanes import LaneArray, Lanes, any_lane, exp, log, log1p, maximum, minimum, where
from mspllar.core.observations import INIT_FIRST, INIT_GIVEN, INIT_PAPER, Form, Observations

_LARGEST_LOG_MEAN = 700.0


@inlined
def lag_transform(identity: bool, count: Lanes, exposure: Lanes, log_exposure: Lanes) -> Lanes:
    """A count as it enters later predictors."""
    return count / exposure if identity else log1p(count) - log_exposure


@inlined
def mean_of(identity: bool, eta: Lanes, exposure: Lanes, log_exposure: Lanes) -> tuple[Lanes, Lanes]:
    """The conditional mean and its log."""
    if identity:
        return eta * exposure, log(eta) + log_exposure
    return exp(eta + log_exposure), eta + log_exposure


@inlined
def slope_in_eta(identity: bool, eta: Lanes, in_log_mean: Lanes) -> Lanes:
    return in_log_mean / eta if identity else in_log_mean


@inlined
def new_terms(
    observations: Observations, coefficients: Coefficients, regressors: LaneArray, t: int, regime: int
) -> tuple[Lanes, Lanes]:
    """What the covariates and the lagged counts add to a regime's predictor in period t."""
    systematic: Lanes = 0.0
    contagion: Lanes = 0.0
    for k in range(len(observations.covariate_means)):
        systematic += coefficients.beta[regime, k] * observations.covariates[t, k]
    for k in range(len(observations.lags)):
        contagion += coefficients.b[regime, k] * regressors[observations.longest_lag + t - observations.lags[k]]
    return systematic, contagion


@inlined
def recursion(coefficients: Coefficients, regime: int, previous: Lanes, added: Lanes) -> Lanes:
    """The next predictor, if `added` is d and the new terms. It is linear, so it serves for their parts too."""
    return added + coefficients.a[regime] * previous


@inlined
def follows_gap(observations: Observations, t: int) -> bool:
    """Whether period t takes the count before it as a lag, and that count is missing."""
    return t > 0 and not observations.seen[t - 1] and len(observations.lags) > 0 and observations.lags[0] == 1


@inlined
def add_term_slopes(
    observations: Observations, slopes: Coefficients, regressors: LaneArray, t: int, regime: int, weight: Lanes
) -> None:
    """Add `weight` times the derivatives of d and the new terms."""
    slopes.d[regime] += weight
    for k in range(len(observations.covariate_means)):
        slopes.beta[regime, k] += weight * observations.covariates[t, k]
    for k in range(len(observations.lags)):
        slopes.b[regime, k] += weight * regressors[observations.longest_lag + t - observations.lags[k]]


@inlined
def long_run(observations: Observations, coefficients: Coefficients, regime: int) -> tuple[Lanes, Lanes]:
    """Where a regime's predictor would settle at the covariates' means if the lags equalled it, and 1 - a - b."""
    level = coefficients.d[regime]
    reversion = 1.0 - coefficients.a[regime]
    for k in range(len(observations.lags)):
        reversion = reversion - coefficients.b[regime, k]
    for k in range(len(observations.covariate_means)):
        level = level + coefficients.beta[regime, k] * observations.covariate_means[k]
    return level / reversion, reversion


@helper
def start_values(
    observations: Observations, form: Form, coefficients: Coefficients, delta: LaneArray, regressors: LaneArray
) -> tuple[Lanes, Lanes, Lanes]:
    """The predictor and the regressor before the first period, and the slope of the second in the first."""
    if observations.init == INIT_FIRST:
        first = regressors[observations.longest_lag + observations.first_seen]
        return first, first, 0.0
    eta: Lanes = 0.0
    if observations.init == INIT_GIVEN:
        nothing = 0.0 * coefficients.d[0]  # gives them lanes
        return nothing + observations.given_start[0], nothing + observations.given_start[1], 0.0
    for regime in range(len(delta)):
        eta += delta[regime] * long_run(observations, coefficients, regime)[0]
    if observations.init != INIT_PAPER or form.identity:
        return eta, eta, 1.0
    # The lag transform of the mean. Where that would overflow, it equals eta.
    exposure = observations.exposure[0]
    log_exposure = observations.log_exposure[0]
    mean = mean_of(form.identity, minimum(eta, _LARGEST_LOG_MEAN - log_exposure), exposure, log_exposure)[0]
    return eta, maximum(lag_transform(form.identity, mean, exposure, log_exposure), eta), mean / (1.0 + mean)


@helper
def add_start_slopes(
    observations: Observations, coefficients: Coefficients, slopes: Coefficients, regime: int, weight: Lanes
) -> None:
    """Add `weight` times the derivatives of a regime's long-run predictor."""
    level, reversion = long_run(observations, coefficients, regime)
    in_d = weight / reversion
    slopes.d[regime] += in_d
    slopes.a[regime] += in_d * level
    for k in range(len(observations.lags)):
        slopes.b[regime, k] += in_d * level
    for k in range(len(observations.covariate_means)):
        slopes.beta[regime, k] += in_d * observations.covariate_means[k]


# E log(1 + Y) is the integral of exp(-s) (1 - G(exp(-s))) / s for the generating function G. The grid is in log s.
_STEP = 0.4
_RATIO = math.exp(-_STEP)
_LARGEST_WHEN_MISSING = 50.0
_LINEAR = 1e-7  # where s (1 + mean) is less, the terms fall geometrically and are summed at once
_NODES = np.exp(np.arange(9, (math.log(_LINEAR) - _LARGEST_WHEN_MISSING) / _STEP - 2, -1) * _STEP)
_WEIGHTS = _STEP * np.exp(-_NODES)
_DROPS = -np.expm1(-_NODES)


def regressor_step(family: int, mean: Floats, shape: Shape) -> Floats:
    """E log(2 + Y) - E log(1 + Y): what one extra count adds to the lag transform. In plain Python."""
    drops = _DROPS.reshape(-1, *[1] * np.ndim(mean))
    return np.tensordot(_WEIGHTS * _DROPS, np.exp(families.log_generating(family, drops, mean, shape)[0]), 1)


@helper
def expected_regressor(form: Form, eta: Lanes, log_exposure: float, shape: Shape) -> tuple[Lanes, Lanes, Shape]:
    """With its slopes in eta and in the shape."""
    if form.identity:
        share, of_share = families.mean_share(form.family, shape)
        return share * eta, share, (of_share[0] * eta, of_share[1] * eta)
    mean = exp(minimum(eta + log_exposure, _LARGEST_WHEN_MISSING))
    zero = 0.0 * shape[0]
    value = zero
    in_eta = zero
    in_first = zero
    in_second = zero
    for node in range(len(_NODES)):
        reach = _NODES[node] * (1.0 + mean)
        weight = _WEIGHTS[node] * where(reach > _LINEAR, 1.0, where(reach > _LINEAR * _RATIO, 1 / (1 - _RATIO), 0.0))
        log_generating, slope, in_shape = families.log_generating(form.family, _DROPS[node], mean, shape)
        weighted = weight * exp(log_generating)
        value = value + (weight - weighted)
        in_eta = in_eta - weighted * slope
        in_first = in_first - weighted * in_shape[0]
        in_second = in_second - weighted * in_shape[1]
        if not any_lane(reach > _LINEAR):
            break
    return value - log_exposure, in_eta, (in_first, in_second)
