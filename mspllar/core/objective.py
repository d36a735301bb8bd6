"""The log-likelihood as a function of the free parameters, with its gradient and curvature."""

import math

import numpy as np

from mspllar.core.arrays import FEEDBACK, FIRST_LAG, INIT_FIRST, LEVEL, Floats, Problem, Tape
from mspllar.core.compilation import kernel, period_loop
from mspllar.core.filter import long_run, run_filter
from mspllar.core.gradient import reverse
from mspllar.core.linear import dot, fill
from mspllar.core.smoother import smooth

_FIRST_PERIOD = np.int64(0)  # not a literal, for which numba would compile the filter a second time


@kernel
def loglike(problem: Problem, tape: Tape, theta: Floats) -> float:
    regimes, width = tape.coefficients.shape
    space, observations = problem.space, problem.observations
    for place in range(len(space.offset)):
        value = space.offset[place] + dot(space.expand[place], theta)
        if place < regimes * width:
            tape.coefficients[place // width, place % width] = value
        else:
            i, j = divmod(place - regimes * width, regimes)
            tape.gamma[i, j] = max(value, 1e-300)
    return run_filter(observations, problem.variant, tape, _FIRST_PERIOD, len(observations.counts))


@kernel
def score(problem: Problem, tape: Tape, expanded: Floats, gradient: Floats) -> bool:
    """Write the gradient at the parameters last evaluated; False unless it is finite."""
    reverse(problem.observations, problem.variant, tape, expanded)
    fill(gradient, 0.0)
    for place in range(len(expanded)):
        for k in range(len(gradient)):
            if problem.space.expand[place, k] != 0.0:
                gradient[k] += problem.space.expand[place, k] * expanded[place]
    return dot(gradient, gradient) < math.inf


@period_loop
def _accumulate_information(problem: Problem, tape: Tape, weights: Floats, work: Floats, total: Floats) -> None:
    observations, variant = problem.observations, problem.variant
    regimes, width = tape.coefficients.shape
    bins, lags, periods = variant.bins, observations.lags, len(observations.counts)
    padding = len(tape.regressor) - periods
    row = work[regimes]  # the derivative of this period's predictor; work[j] remembers earlier ones
    for j in range(regimes if variant.init != INIT_FIRST else 0):
        level, reversion = long_run(observations, tape, j)
        work[j, LEVEL] = tape.delta[j] / reversion
        for k in range(FEEDBACK, FIRST_LAG + len(lags)):
            work[j, k] = work[j, LEVEL] * level / reversion
    previous = tape.components[0, 0].eta
    for t in range(periods):
        feedback, overall = 0.0, 0.0
        for j in range(regimes):
            for c in range(j * bins, (j + 1) * bins):
                feedback += weights[t + 1, c] * tape.coefficients[j, FEEDBACK]
        for j in range(regimes):
            weight, eta = 0.0, 0.0
            for c in range(j * bins, (j + 1) * bins):
                weight += weights[t + 1, c]
                eta += weights[t + 1, c] * tape.components[t + 1, c].eta
            overall += eta
            row[LEVEL], row[FEEDBACK] = 1.0, previous
            for k in range(len(lags)):
                row[FIRST_LAG + k] = tape.regressor[padding + t - lags[k]]
            for k in range(observations.covariates.shape[1]):
                row[FIRST_LAG + len(lags) + k] = observations.covariates[t, k]
            for k in range(width - 1):
                remembered = feedback * work[j, k]
                work[j, k] = remembered + weight * row[k]
                row[k] += remembered
            work[j, width - 1] += weight
            if weight > 1e-6 and not math.isnan(observations.counts[t]):
                eta /= weight
                mean = observations.exposure[t] * (eta if variant.identity else math.exp(eta))
                damped = mean / (1.0 + tape.coefficients[j, width - 1] * mean)
                precision = weight * (damped / (eta * eta) if variant.identity else damped)
                for k in range(width - 1):
                    for other in range(k + 1):
                        total[j * width + k, j * width + other] += precision * row[k] * row[other]
                total[(j + 1) * width - 1, (j + 1) * width - 1] += 0.5 * weight * damped * damped
        previous = overall
    for i in range(regimes):
        visits = work[i, width - 1]
        for j in range(regimes):
            # Hidden transitions tell less than seen ones. The cap keeps a zero probability free to move.
            place = regimes * width + i * regimes + j
            total[place, place] = 0.3 * visits / (tape.gamma[i, j] + 1.0 / (visits + 1.0))


@kernel
def rough_information(problem: Problem, tape: Tape) -> Floats:
    """A positive definite stand-in for the information matrix at the parameters last evaluated.

    It sums outer products of the predictor's derivatives, regime by regime, for the cost of one
    evaluation. It sets the optimiser's first steps and the units in which gradients are judged.
    """
    regimes, width = tape.coefficients.shape
    expand = problem.space.expand
    places, size = expand.shape
    weights, expanded = np.zeros(tape.components.shape), np.zeros((places, places))
    smooth(problem.variant, tape, weights)
    _accumulate_information(problem, tape, weights, np.zeros((regimes + 1, width)), expanded)
    half, information = np.zeros((places, size)), np.zeros((size, size))
    for p in range(places):
        for q in range(places):
            value = expanded[max(p, q), min(p, q)]
            for k in range(size if value != 0.0 else 0):
                half[p, k] += value * expand[q, k]
        for k in range(size):
            for other in range(size if expand[p, k] != 0.0 else 0):
                information[k, other] += expand[p, k] * half[p, other]
    for k in range(size):
        information[k, k] += 1e-12 * information[k, k] + 1.0
    return information
