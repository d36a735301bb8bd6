"""A Gaussian risk, integrated out by Laplace's approximation.

Each Newton step toward its most probable path is one pass of Kalman's filter and smoother, so the cost is linear in T.
"""

import math
from typing import NamedTuple

from mspllar.core import families
from mspllar.core.arrays import Floats
from mspllar.core.coefficients import shape_of
from mspllar.core.compilation import helper, kernel
from mspllar.core.hidden import arma
from mspllar.core.hidden.log_means import RISK_WIDTH, LogMeans, ParameterSets, load, store
from mspllar.core.lanes import LaneArray, Lanes, any_lane, bundle, exp, lane_arrays, log, maximum, minimum, where
from mspllar.core.observations import Form, Observations

_LONGEST_MOVE = 1.5
_MOST_STEPS = 40


@bundle
class Memory(NamedTuple):
    guess: Floats  # by period, the log mean from which Newton's method starts
    settled: float  # the largest move of the path at which it stops
    with_variances: bool  # whether to leave in `variance` that given all the counts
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


def new_memory(observations: Observations, guess: Floats, settled: float, with_variances: bool = False) -> Memory:
    shapes = dict.fromkeys(Memory._fields[Memory._fields.index("risk") :], (len(observations.seen),))
    arrays = lane_arrays(shapes | {"count_terms": (len(observations.first_of_kind),)}, RISK_WIDTH)
    return Memory(guess, settled, with_variances, **arrays)


@helper
def _filter(observations: Observations, form: Form, base: LogMeans, memory: Memory) -> None:
    shape = shape_of(base.coefficients, 0)
    state = arma.stationary(base.dynamics)
    for t in range(len(observations.seen)):
        memory.slope[t] = 0.0
        memory.weight[t] = 0.0
        if observations.seen[t]:
            count = observations.counts[0, t] + 0.0 * state[0]
            log_mean = base.values[t] + memory.risk[t]
            mean = exp(log_mean)
            memory.slope[t] = families.mean_term(form.family, count, mean, log_mean, shape)[1]
            memory.weight[t] = families.curvature(form.family, count, mean, shape)
    for t in range(len(observations.seen)):
        predicted, _, variance, covariance, _ = state
        shrinkage = 1.0 / (1.0 + memory.weight[t] * variance)
        pull = (memory.slope[t] + memory.weight[t] * (memory.risk[t] - predicted)) * shrinkage
        memory.predicted[t] = predicted
        memory.variance[t] = variance
        memory.covariance[t] = covariance
        memory.shrinkage[t] = shrinkage
        memory.pull[t] = pull
        state = arma.advanced(base.dynamics, state, pull, memory.weight[t] * shrinkage, shrinkage)


@helper
def _smooth(base: LogMeans, memory: Memory) -> Lanes:
    """Set Newton's step, and return the length of its longest move."""
    first = base.dynamics[arma.FIRST]
    second = base.dynamics[arma.SECOND]
    r1 = 0.0 * first
    r2 = 0.0 * first
    longest = 0.0 * first
    for t in range(len(memory.risk) - 1, -1, -1):
        r1, r2 = first * r1 + second * r2, r1
        gain = memory.weight[t] * memory.shrinkage[t]
        memory.pull[t] = memory.pull[t] - gain * (memory.variance[t] * r1 + memory.covariance[t] * r2)
        r1 = r1 + memory.pull[t]
        move = memory.predicted[t] + memory.variance[t] * r1 + memory.covariance[t] * r2 - memory.risk[t]
        memory.move[t] = move
        longest = maximum(maximum(move, -move), longest)
    return longest


@helper
def _smooth_variances(base: LogMeans, memory: Memory) -> None:
    """Replace each predicted variance by that given all the counts."""
    first = base.dynamics[arma.FIRST]
    second = base.dynamics[arma.SECOND]
    n11 = 0.0 * first
    n12 = 0.0 * first
    n22 = 0.0 * first
    for t in range(len(memory.risk) - 1, -1, -1):
        back = first * n11 + second * n12
        n11, n12, n22 = first * back + second * (first * n12 + second * n22), back, n11
        p11 = 1.0 * memory.variance[t]
        p12 = memory.covariance[t]
        kept = memory.shrinkage[t]
        crossed = -p12 * memory.weight[t] * kept
        n11 = memory.weight[t] * kept + kept * (kept * n11 + 2.0 * crossed * n12) + crossed * crossed * n22
        n12 = kept * n12 + crossed * n22
        memory.variance[t] = p11 - p11 * (p11 * n11 + 2.0 * p12 * n12) - p12 * p12 * n22


@helper
def _laplace(observations: Observations, form: Form, base: LogMeans, memory: Memory) -> Lanes:
    shape = shape_of(base.coefficients, 0)
    total = 0.0 * base.flat[0]
    for t in range(len(observations.seen)):
        if observations.seen[t]:
            count = observations.counts[0, t] + 0.0 * shape[0]
            kind = observations.kinds[t]
            move = memory.move[t]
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
    """Fill in the log-likelihoods. A log-likelihood is minus infinity if no mode is found."""
    periods = len(observations.seen)
    for first in range(0, len(sets.loglikes), RISK_WIDTH):
        load(observations, form, sets, first, base)
        for t in range(periods):
            memory.risk[t] = memory.guess[t] - base.values[t] if observations.seen[t] else 0.0
        longest = 0.0 * base.flat[0]
        for step in range(_MOST_STEPS):
            _filter(observations, form, base, memory)
            longest = _smooth(base, memory)
            if not any_lane(longest > memory.settled):
                break
            # A settled lane stays put, so that it owes nothing to the others.
            reach = where(longest > memory.settled, 1.0 if step == 0 else minimum(_LONGEST_MOVE / longest, 1.0), 0.0)
            for t in range(periods):
                memory.risk[t] = memory.risk[t] + reach * memory.move[t]
        value = maximum(_laplace(observations, form, base, memory), -math.inf)
        base.loglike[0] = where(longest > memory.settled, -math.inf, value)
        store(base, first, sets)
        if memory.with_variances:
            _smooth_variances(base, memory)
