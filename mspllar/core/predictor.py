"""The predictor: its recursion, the lag transform, the link and the start values, each with its derivatives."""

from mspllar.core.coefficients import Coefficients
from mspllar.core.compilation import helper, inlined
from mspllar.core.lanes import LaneArray, Lanes, exp, log, log1p, maximum, minimum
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
