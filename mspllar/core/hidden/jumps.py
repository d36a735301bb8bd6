"""A risk that drifts, and now and then jumps, for one period or until it fades.

Jumps defeat Laplace's approximation. Here the risk's multiple of the mean is taken to be a gamma, known by the log of
its mean and by its variance over its squared mean. Those are updated as in West and Harrison's dynamic Poisson model,
and the three branches are merged each period. Each prediction is still a proper distribution, so the result is the
exact likelihood of a model that is close to the one described.
"""

import math

import numpy as np

from mspllar.core import families
from mspllar.core.arrays import Floats
from mspllar.core.compilation import helper, inlined, kernel
from mspllar.core.hidden.log_means import RISK_WIDTH, LogMeans, ParameterSets, Track, load, store
from mspllar.core.lanes import Lanes, exp, log, maximum
from mspllar.core.observations import Form, Observations

MEMORY, DRIFT, JUMP, RISE, LASTING, PASSING = range(6)  # places in the dynamics
_NEARLY_POISSON = 1e-9


def jump_dynamics(
    memory: Floats, drift: Floats, jump: Floats, rise: Floats, lasting: Floats, passing: Floats
) -> Floats:
    """From the autocorrelation, the standard deviation without jumps, that of a jump, its mean, and their chances."""
    return np.column_stack([memory, drift**2, jump**2, rise, lasting, passing])


@inlined
def _branch(
    count: Lanes, log_mean: Lanes, mean: Lanes, variance: Lanes, dispersion: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """The count's log-density, and how it changes the risk's mean and variance."""
    total = maximum(dispersion + variance * (1.0 + dispersion), _NEARLY_POISSON)
    shape = (total, 0.0 * total)
    share = variance / total
    density = families.count_term(families.GAMMA_MIXED, count, shape)[0]
    density = density + families.mean_term(families.GAMMA_MIXED, count, mean, log_mean, shape)[0]
    seen = 1.0 + total * count
    return density, share * log(seen / (1.0 + total * mean)), variance - share * variance * total * count / seen


@helper
def _filter(observations: Observations, base: LogMeans, track: Track) -> Lanes:
    dynamics = base.dynamics
    dispersion = base.coefficients.shape[0, 0]
    rho = dynamics[MEMORY]
    size = dynamics[JUMP]
    lasting = dynamics[LASTING]
    passing = dynamics[PASSING]
    drift = dynamics[DRIFT] * (1.0 - rho * rho)
    rise = dynamics[RISE]
    risen = exp(dynamics[RISE])
    risk = 0.0 * rho
    variance = dynamics[DRIFT] + rho * rho * size
    total = 0.0 * rho
    for t in range(len(observations.seen)):
        track.mean[t] = risk
        track.variance[t] = variance
        jumped = 1.0 * lasting
        move = lasting * rise
        if observations.seen[t]:
            count = observations.counts[0, t] + 0.0 * rho
            log_mean = base.values[t] + risk
            mean = exp(log_mean)
            calm, calm_move, calm_variance = _branch(count, log_mean, mean, variance, dispersion)
            wild, wild_move, wild_variance = _branch(count, log_mean + rise, mean * risen, variance + size, dispersion)
            top = maximum(calm, wild)
            wild_move = wild_move + rise
            stayed = (1.0 - lasting - passing) * exp(calm - top)
            either = exp(wild - top)
            mass = stayed + (lasting + passing) * either
            stayed = stayed / mass
            jumped = lasting * either / mass
            # A passing jump says next to nothing about the risk.
            move = stayed * calm_move + jumped * wild_move
            variance = (1.0 - stayed - jumped) * variance - move * move
            variance = variance + stayed * (calm_variance + calm_move * calm_move)
            variance = variance + jumped * (wild_variance + wild_move * wild_move)
            total = total + top + log(mass) - observations.log_factorials[0, t]
        else:
            variance = variance + lasting * (size + (1.0 - lasting) * rise * rise)
        track.later_mean[t] = risk + move
        track.later_variance[t] = variance
        track.jumped[t] = jumped
        # Between jumps it sinks by what they add on average, so that it stays centred on zero.
        risk = rho * (risk + move) - lasting * rise
        variance = rho * rho * variance + drift
    track.end[0] = risk
    track.end[2] = variance
    return total


@kernel
def filter_jumps(observations: Observations, form: Form, sets: ParameterSets, base: LogMeans, track: Track) -> None:
    """Fill in the log-likelihoods. The family's first shape must be its excess variance over the squared mean."""
    for first in range(0, len(sets.loglikes), RISK_WIDTH):
        load(observations, form, sets, first, base)
        base.loglike[0] = maximum(_filter(observations, base, track), -math.inf)
        store(base, first, sets)
