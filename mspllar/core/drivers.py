"""Transitions that covariates drive: each row of gamma is a multinomial logit, in which staying has log odds zero."""

from mspllar.core.coefficients import Coefficients
from mspllar.core.compilation import helper
from mspllar.core.lanes import LaneArray, Lanes, exp, log, maximum
from mspllar.core.observations import Observations
from mspllar.core.trellis import Trellis


@helper
def set_period(observations: Observations, trellis: Trellis, t: int) -> None:
    """Put the transitions into period t in `trellis.log_gamma`."""
    coefficients = trellis.coefficients
    drivers = observations.drivers[t]
    for i in range(len(trellis.delta)):
        row = trellis.log_gamma[i]
        top: Lanes = 0.0
        for j in range(len(row)):
            row[j] = coefficients.gamma[i, j]
            for k in range(len(drivers)):
                row[j] += coefficients.tvtp[i, j, k] * drivers[k]
            top = maximum(top, row[j])
        total: Lanes = 0.0
        for j in range(len(row)):
            total += exp(row[j] - top)
        total = top + log(total)
        for j in range(len(row)):
            row[j] -= total


@helper
def add_period_slopes(
    observations: Observations, trellis: Trellis, slopes: Coefficients, intercepts: LaneArray, t: int
) -> None:
    """Empty `slopes.gamma`, which holds derivatives in period t's log gamma, into `intercepts` and `slopes.tvtp`."""
    set_period(observations, trellis, t)
    drivers = observations.drivers[t]
    for i in range(len(intercepts)):
        total: Lanes = 0.0
        for j in range(len(intercepts)):
            total += slopes.gamma[i, j]
        for j in range(len(intercepts)):
            in_odds = slopes.gamma[i, j] - total * exp(trellis.log_gamma[i, j])
            slopes.gamma[i, j] = 0.0
            intercepts[i, j] += in_odds
            for k in range(len(drivers)):
                slopes.tvtp[i, j, k] += in_odds * drivers[k]


@helper
def add_information(
    observations: Observations, trellis: Trellis, places: Coefficients, share: float, total: LaneArray
) -> None:
    """Add a `share` of each move's logistic information to the lower triangle of `total`."""
    for t in range(len(observations.seen)):
        set_period(observations, trellis, t)
        drivers = observations.drivers[t]
        for c in range(len(trellis.regime_of)):
            i = trellis.regime_of[c]
            for j in range(len(trellis.delta)):
                chance = exp(trellis.log_gamma[i, j])
                intercept = places.gamma[i, j]
                weight = share * trellis.smoothed[t, c] * chance * (1.0 - chance)
                total[intercept, intercept] += weight
                for k in range(len(drivers)):
                    total[places.tvtp[i, j, k], intercept] += weight * drivers[k]
                    for other in range(k + 1):
                        total[places.tvtp[i, j, k], places.tvtp[i, j, other]] += weight * drivers[k] * drivers[other]
