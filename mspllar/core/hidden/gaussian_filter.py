"""What earlier counts alone say of a Gaussian risk, for predictions.

After each count the risk is taken to be Gaussian again, with the mean and variance that quadrature gives.
"""

import math

import numpy as np

from mspllar.core import families
from mspllar.core.coefficients import Shape, shape_of
from mspllar.core.compilation import helper, kernel
from mspllar.core.hidden import arma
from mspllar.core.hidden.log_means import LogMeans, ParameterSets, Track, load
from mspllar.core.lanes import Lanes, exp, log, maximum, minimum
from mspllar.core.observations import Form, Observations

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_NEWTON_STEPS = 6
_LONGEST_MOVE = 1.5
_TINY = 1e-30


@helper
def _seen(form: Form, count: float, log_mean: Lanes, variance: Lanes, shape: Shape) -> tuple[Lanes, Lanes]:
    """How far the count moves the log mean, and the variance that it leaves. The nodes are placed around the mode."""
    counts = count + 0.0 * log_mean
    rough = variance * (count + 0.5) / (1.0 + shape[0] * count)
    mode = (math.log(count + 0.5) - log_mean) * rough / (1.0 + rough)
    precision = 1.0 / variance
    for _ in range(_NEWTON_STEPS):
        mean = exp(log_mean + mode)
        slope = families.mean_term(form.family, counts, mean, log_mean + mode, shape)[1] - mode / variance
        precision = 1.0 / variance + families.curvature(form.family, counts, mean, shape)
        mode = mode + maximum(minimum(slope / precision, _LONGEST_MOVE), -_LONGEST_MOVE)
    spread = exp(-0.5 * log(precision))
    top = families.mean_term(form.family, counts, exp(log_mean + mode), log_mean + mode, shape)[0]
    mass = 0.0 * mode
    first = 0.0 * mode
    second = 0.0 * mode
    for k in range(len(_NODES)):
        step = _NODES[k] * spread
        at = log_mean + mode + step
        density = families.mean_term(form.family, counts, exp(at), at, shape)[0] - top
        prior = -step * (mode + 0.5 * step) / variance
        weight = _WEIGHTS[k] * exp(minimum(density + prior + 0.5 * _NODES[k] ** 2, 50.0))
        mass = mass + weight
        first = first + weight * step
        second = second + weight * step * step
    shift = first / mass
    return mode + shift, second / mass - shift * shift


@kernel
def filter_risk(observations: Observations, form: Form, sets: ParameterSets, base: LogMeans, track: Track) -> None:
    """Fill in the track of one set in each lane."""
    load(observations, form, sets, 0, base)
    state = arma.stationary(base.dynamics)
    shape = shape_of(base.coefficients, 0)
    for t in range(len(observations.seen)):
        track.mean[t] = state[0]
        track.variance[t] = state[2]
        variance = maximum(state[2], _TINY)
        move = 0.0 * variance
        left = 1.0 * variance
        if observations.seen[t]:
            move, left = _seen(form, observations.counts[0, t], base.values[t] + state[0], variance, shape)
        shrinkage = minimum(left / variance, 1.0)
        state = arma.advanced(base.dynamics, state, move / variance, (1.0 - shrinkage) / variance, shrinkage)
    track.end[0], track.end[1], track.end[2], track.end[3], track.end[4] = state
