"""The likelihood of several series that share one hidden risk, and each have one of their own.

    mean(s, t) = exp(known(s, t) + loading(s) shared(t) + own(s, t)) + contagion(s, t)

The risks are followed by one Gaussian. After each count it takes the mean and variance that quadrature gives.
Its entries are each series' risk and then the shared one. A risk with two speeds is the sum of two entries that take
the same shock, and the second ones follow in the same order.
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
FEEDBACK, WITHIN, BETWEEN, ALPHA = range(4)
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_LOG_WEIGHTS = np.log(_WEIGHTS / _WEIGHTS.sum()) + _NODES**2 / 2
_SCORING_STEPS = 3
_LONGEST_MOVE = 1.5
_LARGEST_LOG = 60.0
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
    memory: LaneArray  # by entry of the Gaussian
    shock: LaneArray  # likewise; a standard deviation, with a sign


@bundle
class State(NamedTuple):
    """After a run, this is the state in the period that follows the sample."""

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
    counts = count + 0.0 * log_rate
    rest = maximum(count - added, 0.0) + 0.5
    rough = variance * rest * rest / ((count + 0.5) * (1.0 + shape[0] * count))
    mode = (log(rest) - log_rate) * rough / (1.0 + rough)
    precision = 1.0 / variance
    for _ in range(_SCORING_STEPS):
        rate = exp(minimum(log_rate + mode, _LARGEST_LOG))
        part = rate / ((rate + added) * (1.0 + shape[0] * (rate + added)))
        precision = 1.0 / variance + part * rate
        step = (part * (counts - rate - added) - mode / variance) / precision
        mode = mode + maximum(minimum(step, _LONGEST_MOVE), -_LONGEST_MOVE)
    log_spread = -0.5 * log(precision * variance)
    spread = exp(log_spread + 0.5 * log(variance))
    top = _density(family, counts, log_rate + mode, added, shape)
    mass = math.exp(_LOG_WEIGHTS[2]) + 0.0 * mode
    first = 0.0 * mode
    second = 0.0 * mode
    for k in (0, 1, 3, 4):  # the middle node is the mode
        step = _NODES[k] * spread
        gain = _density(family, counts, log_rate + mode + step, added, shape) - top
        weight = exp(minimum(gain - step * (mode + 0.5 * step) / variance + _LOG_WEIGHTS[k], 50.0))
        mass = mass + weight
        first = first + weight * step
        second = second + weight * step * step
    shift = first / mass
    return top - 0.5 * mode * mode / variance + log_spread + log(mass), mode + shift, second / mass - shift * shift


@inlined
def _risk(state: State, s: int, loading: Lanes) -> tuple[Lanes, Lanes]:
    """The mean and variance of what the risks add to a series' log rate. It leaves their covariances in `gain`."""
    size = len(state.mean)
    shared = len(state.within)
    mean = 0.0 * loading
    variance = 0.0 * loading
    for i in range(size):
        gain = 0.0 * loading
        for first in range(0, size, shared + 1):
            own = first + s
            common = first + shared
            gain = gain + state.covariance[max(i, own), min(i, own)]
            gain = gain + loading * state.covariance[max(i, common), min(i, common)]
        state.gain[i] = gain
    for first in range(0, size, shared + 1):
        mean = mean + state.mean[first + s] + loading * state.mean[first + shared]
        variance = variance + state.gain[first + s] + loading * state.gain[first + shared]
    return mean, maximum(variance, _TINY)


@inlined
def _update(state: State, pull: Lanes, learnt: Lanes) -> None:
    for i in range(len(state.mean)):
        state.mean[i] = state.mean[i] + state.gain[i] * pull
        scaled = state.gain[i] * learnt
        for j in range(i + 1):
            state.covariance[i, j] = state.covariance[i, j] - scaled * state.gain[j]


@helper
def _advance(counts: Counts, sets: Sets, state: State, keep: float) -> None:
    """One period on. With nothing to `keep`, it gives the state from which the sample starts."""
    last = len(state.within)
    scalars = sets.scalars
    for i in range(len(state.mean)):
        state.mean[i] = sets.memory[i] * state.mean[i]
        for j in range(i + 1):
            state.covariance[i, j] = sets.memory[i] * sets.memory[j] * state.covariance[i, j]
        for j in range(i % (last + 1), i + 1, last + 1):
            fresh = sets.shock[i] * sets.shock[j] / (1.0 - (1.0 - keep) * sets.memory[i] * sets.memory[j])
            state.covariance[i, j] = state.covariance[i, j] + fresh

    feedback = scalars[FEEDBACK]
    spreading = 0.0 * scalars[FEEDBACK]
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
        state.withins[t, s] = state.within[s]
        state.betweens[t, s] = state.between[s]


@kernel
def filter_panel(counts: Counts, sets: Sets, state: State) -> None:
    """One set of parameters in each lane. The state must start at zero."""
    last = len(counts.usual)
    shape = (sets.scalars[ALPHA], 0.0 * sets.scalars[ALPHA])
    for k in range(len(counts.distinct)):
        state.count_terms[k] = families.count_term(counts.family, counts.distinct[k] + shape[1], shape)[0] + shape[1]
    for s in range(last):
        state.passed_on[s] = counts.usual[s]
    _advance(counts, sets, state, 0.0)
    for t in range(len(counts.values)):
        total = 0.0 * shape[0]
        for s in range(last):
            added = state.within[s] + state.between[s]
            count = counts.values[t, s]
            risk, variance = _risk(state, s, sets.loading[s])
            log_rate = sets.level[s] + counts.log_exposure[t, s] + risk
            for k in range(counts.width):
                log_rate = log_rate + sets.slopes[s, k] * counts.covariates[t, k]
            if math.isnan(count):
                state.passed_on[s] = exp(minimum(log_rate + 0.5 * variance, _LARGEST_LOG)) + added
                continue
            chance, move, left = _seen(counts.family, count, log_rate, variance, added, shape)
            total = total + chance + state.count_terms[counts.kinds[t, s]]
            state.passed_on[s] = count
            _update(state, move / variance, (1.0 - left / variance) / variance)
        state.loglikes[t] = total
        if t < len(state.means):
            _record(state, t)
        _advance(counts, sets, state, 1.0)
