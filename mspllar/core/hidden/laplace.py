"""A Gaussian risk, integrated out by Laplace's approximation.

The risk is the first entry of a state x(t) = [[first, 1], [second, 0]] x(t-1) + noise, which covers every ARMA(2, 1).
Each Newton step toward its most probable path is one pass of Kalman's filter and smoother, so the cost is linear in T.
"""

import math
from typing import NamedTuple

import numpy as np

from mspllar.core import families
from mspllar.core.arrays import Floats
from mspllar.core.coefficients import shape_of
from mspllar.core.compilation import helper, kernel
from mspllar.core.hidden.log_means import LogMeans, ParameterSets, load, store
from mspllar.core.lanes import WIDTH, LaneArray, Lanes, any_lane, bundle, exp, lane_arrays, log, maximum, minimum, where
from mspllar.core.observations import Form, Observations

# Places in the dynamics. A covariance matrix is its entries 11, 12 and 22.
_FIRST, _SECOND, _NOISE, _STATIONARY = 0, 1, 2, 5
_SETTLED = 2e-3  # the largest move of the path at which Newton's method stops
_LONGEST_MOVE = 1.5
_MOST_STEPS = 40


def arma_dynamics(first: Floats, second: Floats, moving_average: Floats, deviation: Floats) -> Floats:
    """From the partial autocorrelations of the autoregression, and the standard deviation of the risk itself."""
    one, two, theta = first * (1 - second), second, moving_average
    pure = deviation**2 / (1 + theta**2 + 2 * theta * first)  # the variance without the moving average
    innovation = pure * (1 - first**2) * (1 - second**2)
    next_covariance = pure * ((1 + theta**2) * first + theta * (1 + one * first + two))
    noise = [innovation, innovation * theta, innovation * theta**2]
    stationary = [deviation**2, two * next_covariance + noise[1], (two * deviation) ** 2 + noise[2]]
    return np.column_stack([one, two, *noise, *stationary])


@bundle
class Memory(NamedTuple):
    modes: Floats  # sets x T, or no rows if the paths are not wanted
    variances: Floats
    count_terms: LaneArray
    # By period:
    risk: LaneArray  # the path about which the log-density is taken to be quadratic
    slope: LaneArray
    weight: LaneArray
    predicted: LaneArray  # the risk given earlier counts
    variance: LaneArray  # its variance
    covariance: LaneArray  # its covariance with the state's second entry
    shrinkage: LaneArray  # the share of that variance which the count leaves
    pull: LaneArray  # the prediction error over its variance; after smoothing, the prior's force on the path
    move: LaneArray  # Newton's step


def new_memory(observations: Observations, paths: int = 0) -> Memory:
    periods = len(observations.seen)
    shapes = dict.fromkeys(Memory._fields[Memory._fields.index("risk") :], (periods,))
    arrays = lane_arrays(shapes | {"count_terms": (len(observations.first_of_kind),)}, WIDTH)
    return Memory(modes=np.empty((paths, periods)), variances=np.empty((paths, periods)), **arrays)


@helper
def _filter(observations: Observations, form: Form, base: LogMeans, memory: Memory) -> None:
    shape, first, second = shape_of(base.coefficients, 0), base.dynamics[_FIRST], base.dynamics[_SECOND]
    for t in range(len(observations.seen)):
        memory.slope[t], memory.weight[t] = 0.0, 0.0
        if observations.seen[t]:
            count, log_mean = observations.counts[0, t] + 0.0 * first, base.values[t] + memory.risk[t]
            mean = exp(log_mean)
            memory.slope[t] = families.mean_term(form.family, count, mean, log_mean, shape)[1]
            memory.weight[t] = families.curvature(form.family, count, mean, shape)
    x1, x2 = 0.0 * first, 0.0 * first
    p11, p12, p22 = base.dynamics[_STATIONARY], base.dynamics[_STATIONARY + 1], base.dynamics[_STATIONARY + 2]
    for t in range(len(observations.seen)):
        shrinkage = 1.0 / (1.0 + memory.weight[t] * p11)
        pull = (memory.slope[t] + memory.weight[t] * (memory.risk[t] - x1)) * shrinkage
        memory.predicted[t], memory.variance[t], memory.covariance[t] = x1, p11, p12
        memory.shrinkage[t], memory.pull[t] = shrinkage, pull
        x1, x2 = x1 + p11 * pull, x2 + p12 * pull
        x1, x2 = first * x1 + x2, second * x1
        p11, p12, p22 = p11 * shrinkage, p12 * shrinkage, p22 - p12 * p12 * memory.weight[t] * shrinkage
        ahead = first * p11 + p12
        p11, p12, p22 = (
            first * (ahead + p12) + p22 + base.dynamics[_NOISE],
            second * ahead + base.dynamics[_NOISE + 1],
            second * second * p11 + base.dynamics[_NOISE + 2],
        )


@helper
def _smooth(base: LogMeans, memory: Memory) -> Lanes:
    """Set Newton's step, and return the length of its longest move."""
    first, second = base.dynamics[_FIRST], base.dynamics[_SECOND]
    r1, r2, longest = 0.0 * first, 0.0 * first, 0.0 * first
    for t in range(len(memory.risk) - 1, -1, -1):
        r1, r2 = first * r1 + second * r2, r1
        gain = memory.weight[t] * memory.shrinkage[t]
        memory.pull[t] = memory.pull[t] - gain * (memory.variance[t] * r1 + memory.covariance[t] * r2)
        r1 = r1 + memory.pull[t]
        move = memory.predicted[t] + memory.variance[t] * r1 + memory.covariance[t] * r2 - memory.risk[t]
        memory.move[t], longest = move, maximum(maximum(move, -move), longest)
    return longest


@helper
def _smooth_variances(base: LogMeans, memory: Memory) -> None:
    """Replace each predicted variance by that given all the counts."""
    first, second = base.dynamics[_FIRST], base.dynamics[_SECOND]
    n11, n12, n22 = 0.0 * first, 0.0 * first, 0.0 * first
    for t in range(len(memory.risk) - 1, -1, -1):
        back = first * n11 + second * n12
        n11, n12, n22 = first * back + second * (first * n12 + second * n22), back, n11
        p11, p12, kept = 1.0 * memory.variance[t], memory.covariance[t], memory.shrinkage[t]
        crossed = -p12 * memory.weight[t] * kept
        n11, n12 = (
            memory.weight[t] * kept + kept * (kept * n11 + 2.0 * crossed * n12) + crossed * crossed * n22,
            kept * n12 + crossed * n22,
        )
        memory.variance[t] = p11 - p11 * (p11 * n11 + 2.0 * p12 * n12) - p12 * p12 * n22


@helper
def _laplace(observations: Observations, form: Form, base: LogMeans, memory: Memory) -> Lanes:
    shape, total = shape_of(base.coefficients, 0), 0.0 * base.flat[0]
    for t in range(len(observations.seen)):
        if observations.seen[t]:
            count, kind, move = observations.counts[0, t] + 0.0 * shape[0], observations.kinds[t], memory.move[t]
            if form.family != families.SHAPELESS:
                if observations.first_of_kind[kind] == t:
                    memory.count_terms[kind] = families.count_term(form.family, count, shape)[0]
                total = total + memory.count_terms[kind]
            log_mean = base.values[t] + memory.risk[t]
            density = families.mean_term(form.family, count, exp(log_mean), log_mean, shape)[0]
            at_mode = (
                density - observations.log_factorials[0, t] + move * (memory.slope[t] - 0.5 * memory.weight[t] * move)
            )
            total = total + at_mode + 0.5 * (log(memory.shrinkage[t]) - (memory.risk[t] + move) * memory.pull[t])
    return total


@kernel
def integrate_risk(observations: Observations, form: Form, sets: ParameterSets, base: LogMeans, memory: Memory) -> None:
    """Fill in the log-likelihoods, and any paths. A log-likelihood is minus infinity if no mode is found."""
    periods = len(observations.seen)
    for first in range(0, len(sets.loglikes), WIDTH):
        load(observations, form, sets, first, base)
        for t in range(periods):  # the path starts where it would fit each count
            fitting = math.log(observations.counts[0, t] + 0.5) - base.values[t]
            memory.risk[t] = fitting if observations.seen[t] else 0.0
        longest = 0.0 * base.flat[0]
        for step in range(_MOST_STEPS):
            _filter(observations, form, base, memory)
            longest = _smooth(base, memory)
            if not any_lane(longest > _SETTLED):
                break
            # A settled lane stays put, so that it owes nothing to the others.
            reach = where(longest > _SETTLED, 1.0 if step == 0 else minimum(_LONGEST_MOVE / longest, 1.0), 0.0)
            for t in range(periods):
                memory.risk[t] = memory.risk[t] + reach * memory.move[t]
        value = maximum(_laplace(observations, form, base, memory), -math.inf)
        base.loglike[0] = where(longest > _SETTLED, -math.inf, value)
        store(base, first, sets)
        if len(memory.modes):
            _smooth_variances(base, memory)
        for lane in range(min(WIDTH, len(memory.modes) - first)):
            for t in range(periods):
                memory.modes[first + lane, t] = memory.risk[t, lane] + memory.move[t, lane]
                memory.variances[first + lane, t] = memory.variance[t, lane]
