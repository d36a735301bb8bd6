"""A risk that drifts, and now and then jumps, for good or for one period.

Jumps defeat Laplace's approximation. Here the risk is known by a mean and a variance alone, updated as in West and
Harrison's dynamic Poisson model, and the three branches are merged each period. Each prediction is still a proper
distribution, so the result is the exact likelihood of a model that is close to the one described.
"""

import math

import numpy as np

from mspllar.core import families
from mspllar.core.arrays import Floats
from mspllar.core.compilation import inlined, kernel
from mspllar.core.hidden.log_means import LogMeans, ParameterSets, load, store
from mspllar.core.lanes import WIDTH, Lanes, exp, log, maximum
from mspllar.core.observations import Form, Observations

_MEMORY, _DRIFT, _JUMP, _LASTING, _PASSING = range(5)


def jump_dynamics(memory: Floats, drift: Floats, jump: Floats, lasting: Floats, passing: Floats) -> Floats:
    """The risk's autocorrelation, its standard deviation if it never jumped, that of a jump, and their chances."""
    return np.column_stack([memory, drift**2, jump**2, lasting, passing])


@inlined
def _branch(
    form: Form, count: Lanes, log_mean: Lanes, mean: Lanes, variance: Lanes, dispersion: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """The count's log-density, and how it changes the risk's mean and variance."""
    total = dispersion + variance * (1.0 + dispersion)
    shape, share = (total, 0.0 * total), variance / total
    density = families.count_term(form.family, count, shape)[0]
    density = density + families.mean_term(form.family, count, mean, log_mean, shape)[0]
    seen = 1.0 + total * count
    return density, share * log(seen / (1.0 + total * mean)), variance - share * variance * total * count / seen


@kernel
def filter_jumps(observations: Observations, form: Form, sets: ParameterSets, base: LogMeans) -> None:
    """Fill in the log-likelihoods. The family's first shape must be its excess variance over the squared mean."""
    for first in range(0, len(sets.loglikes), WIDTH):
        load(observations, form, sets, first, base)
        dynamics, dispersion = base.dynamics, base.coefficients.shape[0, 0]
        rho, size, lasting, passing = dynamics[_MEMORY], dynamics[_JUMP], dynamics[_LASTING], dynamics[_PASSING]
        drift = dynamics[_DRIFT] * (1.0 - rho * rho)
        risk, variance, total = 0.0 * rho, dynamics[_DRIFT] + size, 0.0 * rho
        for t in range(len(observations.seen)):
            risk, variance = rho * risk, rho * rho * variance + drift
            if not observations.seen[t]:
                variance = variance + lasting * size
                continue
            count, log_mean = observations.counts[0, t] + 0.0 * rho, base.values[t] + risk
            mean = exp(log_mean)
            calm, calm_move, calm_variance = _branch(form, count, log_mean, mean, variance, dispersion)
            wild, wild_move, wild_variance = _branch(form, count, log_mean, mean, variance + size, dispersion)
            top = maximum(calm, wild)
            stayed, either = (1.0 - lasting - passing) * exp(calm - top), exp(wild - top)
            mass = stayed + (lasting + passing) * either
            stayed, jumped = stayed / mass, lasting * either / mass
            # A passing jump says next to nothing about the risk.
            move = stayed * calm_move + jumped * wild_move
            variance = (1.0 - stayed - jumped) * variance - move * move
            variance = variance + stayed * (calm_variance + calm_move * calm_move)
            variance = variance + jumped * (wild_variance + wild_move * wild_move)
            risk, total = risk + move, total + top + log(mass) - observations.log_factorials[0, t]
        base.loglike[0] = maximum(total, -math.inf)
        store(base, first, sets)
