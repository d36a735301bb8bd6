"""The forward filter, for every method, family and link.

Each period, every component branches into every regime and branches are merged again by regime: all at
once with one bin (the extended Hamilton-Gray filter), or within narrow bins of the predictor (exact).
"""

import math

import numpy as np

from mspllar.core.arrays import (
    FEEDBACK,
    FIRST_LAG,
    INIT_FIRST,
    INIT_PAPER,
    LEVEL,
    Floats,
    Observations,
    Records,
    Sizes,
    Tape,
    Variant,
    Whole,
)
from mspllar.core.compilation import helper, inlined, kernel, period_loop
from mspllar.core.density import expected_log1p, negbin_terms, rising_factorial
from mspllar.core.exponential import exp
from mspllar.core.linear import balance_entry, eliminate, fill
from mspllar.core.merging import carry_transposed, merge_all, merge_in_bins


@helper
def long_run(observations: Observations, tape: Tape, regime: int) -> tuple[float, float]:
    """A regime's intercept at the covariates' means, and 1 - a - b."""
    row, lags = tape.coefficients[regime], len(observations.lags)
    level, reversion = row[LEVEL], 1.0 - row[FEEDBACK]
    for k in range(lags):
        reversion -= row[FIRST_LAG + k]
    for k in range(len(observations.covariate_means)):
        level += row[FIRST_LAG + lags + k] * observations.covariate_means[k]
    return level, reversion


@helper
def _begin(observations: Observations, variant: Variant, tape: Tape) -> bool:
    """Set the state before the first period. False if there is no single stationary distribution."""
    regimes = len(tape.delta)
    for i in range(regimes):
        for j in range(regimes):
            tape.log_gamma[i, j] = math.log(tape.gamma[i, j])
            tape.system[j, i] = balance_entry(tape.gamma, i, j)
        tape.system[i, regimes] = 1.0 if i == regimes - 1 else 0.0
    if not eliminate(tape.system, regimes, regimes + 1):
        return False
    eta = 0.0
    for i in range(regimes):
        tape.delta[i] = max(tape.system[i, regimes], 0.0)
        level, reversion = long_run(observations, tape, i)
        eta += tape.delta[i] * level / reversion
    if variant.init == INIT_FIRST:
        eta = observations.first_regressor
    regressor = eta
    if variant.init == INIT_PAPER and not variant.identity:
        log_mean = eta + observations.log_exposure[0]
        regressor = max(log_mean, 0.0) + math.log1p(math.exp(-abs(log_mean))) - observations.log_exposure[0]
    for c in range(regimes * variant.bins):
        component, delta = tape.components[0, c], tape.delta[c // variant.bins] * (c % variant.bins == 0)
        component.mass, component.scale, component.eta = 1.0, math.log(delta), eta
    fill(tape.carried[0], eta)
    for k in range(len(tape.regressor) - len(observations.counts)):
        tape.regressor[k] = regressor
    return True


@helper
def log_evidence(components: Records) -> float:
    """The log-likelihood of the counts that these components have seen."""
    top, total = -math.inf, 0.0
    for c in range(len(components)):
        top = max(top, components[c].scale)
    for c in range(len(components)):
        total += weight_of(components[c], top)
    return top + math.log(total) if total > 0.0 else -math.inf


@helper
def weight_of(component: Records, evidence: float) -> float:
    return component.mass * math.exp(component.scale - evidence)


@helper
def expected_regressor(eta: float, log_exposure: float, alpha: float, identity: bool) -> tuple[float, float, float]:
    """What stands in for a missing count in later predictors, with its slopes in eta and 1 / phi."""
    if identity:
        return eta, 1.0, 0.0
    value, in_eta, in_alpha = expected_log1p(math.exp(eta + log_exposure), alpha)
    return value - log_exposure, in_eta, in_alpha


@helper
def _integrate_missing(components: Records, coefficients: Floats, variant: Variant, log_exposure: float) -> float:
    evidence, overall = log_evidence(components), 0.0
    for c in range(len(components)):
        component, alpha = components[c], coefficients[c // variant.bins, -1]
        component.lag_shift = expected_regressor(component.eta, log_exposure, alpha, variant.identity)[0]
        overall += weight_of(component, evidence) * component.lag_shift
    for c in range(len(components)):
        components[c].lag_shift -= overall
    return overall


@period_loop
def _advance(observations: Observations, variant: Variant, tape: Tape, sizes: Sizes, first: Whole, last: int) -> None:
    regimes, lag_count, covariates = sizes
    bins, lags = variant.bins, observations.lags
    padding = len(tape.regressor) - len(observations.counts)
    has_first_lag = len(lags) > 0 and lags[0] == 1
    for t in range(max(first, 0), last):
        count, before, after = observations.counts[t], tape.components[t], tape.components[t + 1]
        exposure, log_exposure = observations.exposure[t], observations.log_exposure[t]
        seen = not math.isnan(count)
        for j in range(regimes):
            row, branches = tape.coefficients[j], tape.branches[t, j]
            base = row[LEVEL]
            for k in range(lag_count):
                base += row[FIRST_LAG + k] * tape.regressor[np.uint64(padding + t - lags[k])]
            for k in range(covariates):
                base += row[np.uint64(FIRST_LAG + lag_count + k)] * observations.covariates[t, k]
            feedback, contagion = row[FEEDBACK], row[FIRST_LAG] if has_first_lag else 0.0
            constant, constant_slope = -observations.log_factorial[t], 0.0
            if variant.negbin and seen:
                rising, constant_slope = rising_factorial(count, row[-1])
                constant += rising
            for c in range(regimes * bins):
                source, branch = before[c], branches[c]
                previous = tape.carried[t, j] if variant.transposed else source.eta
                eta = (base + contagion * source.lag_shift) + feedback * previous
                score, slope = source.scale + tape.log_gamma[np.uint64(c) // np.uint64(bins), j], 0.0
                if seen:
                    if variant.identity:
                        mean, log_mean = eta * exposure, math.log(eta) + log_exposure
                    else:
                        mean, log_mean = exp(eta + log_exposure), eta + log_exposure
                    penalty, slope = -mean, count - mean
                    if variant.negbin:
                        penalty, slope, alpha_slope = negbin_terms(count, mean, row[-1])
                        branch.alpha_slope = alpha_slope + constant_slope
                    if variant.identity:
                        slope /= eta
                    score = (score + (count * log_mean + constant)) + penalty
                    score = score if score > -math.inf else -math.inf
                branch.eta, branch.slope, branch.share = eta, slope, score
                if variant.transposed:
                    tape.carried_share[t, c, j] = score
        # Merging in a loop of its own lets the processor overlap the regimes' exponentials.
        for j in range(regimes):
            if bins == 1:
                merge_all(tape.branches[t, j], before, after[j], regimes)
            else:
                merge_in_bins(tape.branches[t, j], before, after, j * bins, bins)
        if variant.transposed:
            carry_transposed(tape, t)
        if seen or len(lags) == 0:
            tape.regressor[padding + t] = observations.regressor[t]
        else:
            tape.regressor[padding + t] = _integrate_missing(after, tape.coefficients, variant, log_exposure)


@inlined
def sizes_of(observations: Observations, tape: Tape) -> Sizes:
    return len(tape.delta), len(observations.lags), observations.covariates.shape[1]


@inlined
def one_lag(regimes: int, covariates: Whole) -> Sizes:
    """Sizes as constants, for which the compiler unrolls the loops."""
    return np.int64(regimes), np.int64(1), np.int64(covariates)


@inlined
def is_plain(variant: Variant, sizes: Sizes) -> bool:
    return sizes[1] == 1 and variant.bins == 1 and not (variant.negbin or variant.identity or variant.transposed)


@inlined
def plain(variant: Variant) -> Variant:
    """The paper's model as constants, from which the compiler makes a copy of a loop without the options."""
    return Variant(False, False, False, variant.init, 1)


@kernel
def run_filter(observations: Observations, variant: Variant, tape: Tape, first: Whole, last: int) -> float:
    """The log-likelihood up to period `last` of the parameters on the tape, resuming at `first`."""
    if first == 0 and not _begin(observations, variant, tape):
        return -math.inf
    sizes = sizes_of(observations, tape)
    if is_plain(variant, sizes) and sizes[0] == 2 and sizes[2] == 0:
        _advance(observations, plain(variant), tape, one_lag(2, 0), first, last)
    elif is_plain(variant, sizes) and sizes[0] == 2:
        _advance(observations, plain(variant), tape, one_lag(2, sizes[2]), first, last)
    elif is_plain(variant, sizes) and sizes[0] == 3:
        _advance(observations, plain(variant), tape, one_lag(3, sizes[2]), first, last)
    else:
        _advance(observations, variant, tape, sizes, first, last)
    return log_evidence(tape.components[last])
