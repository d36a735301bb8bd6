"""The likelihood of several series that share one hidden risk, and each have one of their own.

    mean(s, t) = exp(known(s, t) + loading(s) shared(t) + own(s, t)) + contagion(s, t)

The risks are followed by one Gaussian. After each count it takes the mean and variance that quadrature gives.
"""

import math
from typing import NamedTuple

import numpy as np

from mspllar.core import families
from mspllar.core.arrays import Floats, Integers
from mspllar.core.coefficients import Shape
from mspllar.core.compilation import helper, inlined, kernel
from mspllar.core.lanes import LaneArray, Lanes, bundle, exp, log, maximum, minimum

# The places in `Sets.scalars`.
SHARED_SD, SHARED_RHO, OWN_SD, OWN_RHO, FEEDBACK, WITHIN, BETWEEN, ALPHA = range(8)
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_LOG_WEIGHTS = np.log(_WEIGHTS / _WEIGHTS.sum()) + _NODES**2 / 2
_SCORING_STEPS, _LONGEST_MOVE, _LARGEST_LOG = 3, 1.5, 60.0
_TINY = 1e-14  # a variance; with it a model without risks needs no code of its own


@bundle
class Counts(NamedTuple):
    values: Floats  # periods x series; NaN where missing
    log_exposure: Floats
    covariates: Floats  # periods x covariates
    kinds: Integers  # periods x series: the count's place in `distinct`
    distinct: Floats
    usual: Floats  # by series, its mean count, from which contagion starts
    shares: Floats  # by series, its part of what spreads between them
    width: int  # the number of covariates
    family: int


@bundle
class Sets(NamedTuple):
    level: LaneArray  # by series
    loading: LaneArray
    slopes: LaneArray  # series x covariates
    scalars: LaneArray


@bundle
class State(NamedTuple):
    """The shared risk comes last. After a run, this is the state in the period that follows the sample."""

    mean: LaneArray
    covariance: LaneArray  # only its lower triangle is kept
    gain: LaneArray
    within: LaneArray  # by series, the counts that contagion adds
    between: LaneArray
    passed_on: LaneArray  # by series, its last count, or what was expected if that is missing
    count_terms: LaneArray
    loglikes: LaneArray  # by period, less the log factorials
    # By period, given its own counts too. They are filled in only if they have a row for each.
    means: LaneArray
    covariances: LaneArray
    withins: LaneArray
    betweens: LaneArray


@inlined
def _density(family: int, count: Lanes, log_rate: Lanes, added: Lanes, shape: Shape) -> Lanes:
    mean = exp(minimum(log_rate, _LARGEST_LOG)) + added
    return families.mean_term(family, count, mean, log(mean), shape)[0]


@inlined
def _seen(
    family: int, count: float, log_rate: Lanes, variance: Lanes, added: Lanes, shape: Shape
) -> tuple[Lanes, Lanes, Lanes]:
    """The count's log chance, how far it moves the log rate, and the variance that it leaves."""
    counts, rest = count + 0.0 * log_rate, maximum(count - added, 0.0) + 0.5
    rough = variance * rest * rest / ((count + 0.5) * (1.0 + shape[0] * count))
    mode, precision = (log(rest) - log_rate) * rough / (1.0 + rough), 1.0 / variance
    for _ in range(_SCORING_STEPS):
        rate = exp(minimum(log_rate + mode, _LARGEST_LOG))
        part = rate / ((rate + added) * (1.0 + shape[0] * (rate + added)))
        precision = 1.0 / variance + part * rate
        step = (part * (counts - rate - added) - mode / variance) / precision
        mode = mode + maximum(minimum(step, _LONGEST_MOVE), -_LONGEST_MOVE)
    log_spread = -0.5 * log(precision * variance)
    spread = exp(log_spread + 0.5 * log(variance))
    top = _density(family, counts, log_rate + mode, added, shape)
    mass, first, second = math.exp(_LOG_WEIGHTS[2]) + 0.0 * mode, 0.0 * mode, 0.0 * mode
    for k in (0, 1, 3, 4):  # the middle node is the mode
        step = _NODES[k] * spread
        gain = _density(family, counts, log_rate + mode + step, added, shape) - top
        weight = exp(minimum(gain - step * (mode + 0.5 * step) / variance + _LOG_WEIGHTS[k], 50.0))
        mass, first, second = mass + weight, first + weight * step, second + weight * step * step
    shift = first / mass
    return top - 0.5 * mode * mode / variance + log_spread + log(mass), mode + shift, second / mass - shift * shift


@inlined
def _update(state: State, s: int, loading: Lanes, pull: Lanes, learnt: Lanes) -> None:
    last = len(state.mean) - 1
    for i in range(last + 1):
        state.gain[i] = state.covariance[max(i, s), min(i, s)] + loading * state.covariance[last, i]
    for i in range(last + 1):
        state.mean[i] = state.mean[i] + state.gain[i] * pull
        scaled = state.gain[i] * learnt
        for j in range(i + 1):
            state.covariance[i, j] = state.covariance[i, j] - scaled * state.gain[j]


@helper
def _advance(counts: Counts, sets: Sets, state: State, keep: float) -> None:
    """One period on. With nothing to `keep`, it gives the state from which the sample starts."""
    last, scalars = len(state.mean) - 1, sets.scalars
    own, shared = keep * scalars[OWN_RHO], keep * scalars[SHARED_RHO]
    for i in range(last):
        state.mean[i], state.covariance[last, i] = own * state.mean[i], own * shared * state.covariance[last, i]
        for j in range(i + 1):
            state.covariance[i, j] = own * own * state.covariance[i, j]
        state.covariance[i, i] = state.covariance[i, i] + scalars[OWN_SD] * scalars[OWN_SD] * (1.0 - own * own)
    fresh = scalars[SHARED_SD] * scalars[SHARED_SD] * (1.0 - shared * shared)
    state.mean[last] = shared * state.mean[last]
    state.covariance[last, last] = shared * shared * state.covariance[last, last] + fresh

    feedback, spreading = scalars[FEEDBACK], 0.0 * own
    lasting = keep + (1.0 - keep) / (1.0 - feedback)
    for s in range(last):
        spreading = spreading + state.passed_on[s] / (1.0 - counts.shares[s])
    for s in range(last):
        others = counts.shares[s] * maximum(spreading - state.passed_on[s] / (1.0 - counts.shares[s]), 0.0)
        state.within[s] = feedback * state.within[s] + lasting * scalars[WITHIN] * state.passed_on[s]
        state.between[s] = feedback * state.between[s] + lasting * scalars[BETWEEN] * others


@helper
def _record(state: State, t: int) -> None:
    for i in range(len(state.mean)):
        state.means[t, i] = state.mean[i]
        for j in range(i + 1):
            state.covariances[t, i, j] = state.covariances[t, j, i] = state.covariance[i, j]
    for s in range(len(state.within)):
        state.withins[t, s], state.betweens[t, s] = state.within[s], state.between[s]


@kernel
def filter_panel(counts: Counts, sets: Sets, state: State) -> None:
    """One set of parameters in each lane. The state must start at zero."""
    last, shape = len(counts.usual), (sets.scalars[ALPHA], 0.0 * sets.scalars[ALPHA])
    for k in range(len(counts.distinct)):
        state.count_terms[k] = families.count_term(counts.family, counts.distinct[k] + shape[1], shape)[0] + shape[1]
    for s in range(last):
        state.passed_on[s] = counts.usual[s]
    _advance(counts, sets, state, 0.0)
    for t in range(len(counts.values)):
        total = 0.0 * shape[0]
        for s in range(last):
            loading, added, count = sets.loading[s], state.within[s] + state.between[s], counts.values[t, s]
            log_rate = sets.level[s] + counts.log_exposure[t, s] + state.mean[s] + loading * state.mean[last]
            for k in range(counts.width):
                log_rate = log_rate + sets.slopes[s, k] * counts.covariates[t, k]
            shared = loading * (2.0 * state.covariance[last, s] + loading * state.covariance[last, last])
            variance = maximum(state.covariance[s, s] + shared, _TINY)
            if math.isnan(count):
                state.passed_on[s] = exp(minimum(log_rate + 0.5 * variance, _LARGEST_LOG)) + added
                continue
            chance, move, left = _seen(counts.family, count, log_rate, variance, added, shape)
            total, state.passed_on[s] = total + chance + state.count_terms[counts.kinds[t, s]], count
            _update(state, s, loading, move / variance, (1.0 - left / variance) / variance)
        state.loglikes[t] = total
        if t < len(state.means):
            _record(state, t)
        _advance(counts, sets, state, 1.0)
