"""The exact gradient of the log-likelihood, by one reverse pass over the filter's tape."""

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
    Sizes,
    Tape,
    Variant,
    Whole,
)
from mspllar.core.compilation import helper, period_loop
from mspllar.core.filter import (
    expected_regressor,
    is_plain,
    log_evidence,
    long_run,
    one_lag,
    plain,
    sizes_of,
    weight_of,
)
from mspllar.core.linear import balance_entry, eliminate, fill


@helper
def _through_missing(observations: Observations, variant: Variant, tape: Tape, t: Whole, gradient: Floats) -> None:
    components, later = tape.components[t + 1], tape.adjoints[(t + 1) & 1]
    evidence, width = log_evidence(components), tape.coefficients.shape[1]
    overall = tape.regressor_adjoint[len(tape.regressor) - len(observations.counts) + t]
    for c in range(len(components)):
        overall -= later[c].lag_shift
    for c in range(len(components)):
        component, regime = components[c], c // variant.bins
        _, in_eta, in_alpha = expected_regressor(
            component.eta, observations.log_exposure[t], tape.coefficients[regime, -1], variant.identity
        )
        part = overall * weight_of(component, evidence)
        later[c].weight += part * component.lag_shift
        later[c].eta += (part + later[c].lag_shift) * in_eta
        gradient[(regime + 1) * width - 1] += (part + later[c].lag_shift) * in_alpha


@helper
def _through_start(observations: Observations, variant: Variant, tape: Tape, gradient: Floats) -> None:
    regimes, width = tape.coefficients.shape
    lags, in_eta = len(observations.lags), 0.0
    if variant.init != INIT_FIRST:
        for k in range(len(tape.regressor) - len(observations.counts)):
            in_eta += tape.regressor_adjoint[k]
        if variant.init == INIT_PAPER and not variant.identity:
            in_eta /= 1.0 + math.exp(-tape.components[0, 0].eta - observations.log_exposure[0])
        for i in range(regimes):
            in_eta += tape.adjoints[0, i * variant.bins].eta + tape.adjoints[0, i].carried
    for i in range(regimes):
        in_delta = tape.adjoints[0, i * variant.bins].weight / tape.delta[i] if tape.delta[i] > 0.0 else 0.0
        if variant.init != INIT_FIRST:
            level, reversion = long_run(observations, tape, i)
            in_delta += in_eta * level / reversion
            in_level = in_eta * tape.delta[i] / reversion
            gradient[i * width + LEVEL] += in_level
            for k in range(FEEDBACK, FIRST_LAG + lags):
                gradient[i * width + k] += in_level * level / reversion
            for k in range(len(observations.covariate_means)):
                gradient[i * width + FIRST_LAG + lags + k] += in_level * observations.covariate_means[k]
        for j in range(regimes):
            tape.system[i, j] = balance_entry(tape.gamma, i, j)
        tape.system[i, regimes] = in_delta
    eliminate(tape.system, regimes, regimes + 1)
    tape.system[regimes - 1, regimes] = 0.0  # that column of the system is constant
    for i in range(regimes):
        for j in range(regimes):
            place = regimes * width + i * regimes + j
            gradient[place] /= tape.gamma[i, j]  # so far it was the derivative in log gamma
            gradient[place] -= tape.delta[i] * (tape.system[j, regimes] - tape.system[i, regimes])


@period_loop
def _retreat(observations: Observations, variant: Variant, tape: Tape, sizes: Sizes, gradient: Floats) -> None:
    regimes, lag_count, covariates = sizes
    bins, periods, lags = variant.bins, len(observations.counts), observations.lags
    width, padding = FIRST_LAG + lag_count + covariates + 1, len(tape.regressor) - periods
    has_first_lag = len(lags) > 0 and lags[0] == 1
    for step in range(periods):
        t = np.uint64(periods - 1 - step)
        following = t + np.uint64(1)
        before, after = tape.components[t], tape.components[following]
        now, later = tape.adjoints[t & np.uint64(1)], tape.adjoints[following & np.uint64(1)]
        seen = not math.isnan(observations.counts[t])
        if not seen and len(lags) > 0:
            _through_missing(observations, variant, tape, np.int64(t), gradient)
        for c in range(regimes * bins):
            now[c].weight, now[c].eta, now[c].lag_shift, now[c].carried = 0.0, 0.0, 0.0, 0.0
        for j in range(regimes):
            row, branches, place = tape.coefficients[j], tape.branches[t, j], j * width
            feedback, contagion = row[FEEDBACK], row[FIRST_LAG] if has_first_lag else 0.0
            in_base, in_feedback, in_contagion, in_alpha = 0.0, 0.0, 0.0, 0.0
            for i in range(regimes):
                in_log_gamma = 0.0
                for c in range(i * bins, (i + 1) * bins):
                    branch = branches[c]
                    if not (branch.share > 0.0 or (variant.transposed and tape.carried_share[t, i, j] > 0.0)):
                        continue
                    k = branch.target if bins > 1 else j
                    in_eta = branch.share * later[k].eta
                    in_score = branch.share * later[k].weight + in_eta * (branch.eta - after[k].eta)
                    now[c].weight += in_score
                    if variant.transposed:
                        pull = later[i].carried * tape.carried_share[t, i, j]
                        in_eta += pull
                        pull *= branch.eta - tape.carried[following, i]
                        in_score += pull
                        in_log_gamma += pull  # gamma enters this weight twice
                    in_log_gamma += in_score
                    in_eta += in_score * branch.slope
                    if variant.negbin and seen:
                        in_alpha += in_score * branch.alpha_slope
                    in_base += in_eta
                    in_contagion += in_eta * before[c].lag_shift
                    now[c].lag_shift += in_eta * contagion
                    if variant.transposed:
                        in_feedback += in_eta * tape.carried[t, j]
                        now[j].carried += in_eta * feedback
                    else:
                        in_feedback += in_eta * before[c].eta
                        now[c].eta += in_eta * feedback
                gradient[np.uint64(regimes * width + i * regimes + j)] += in_log_gamma
            gradient[np.uint64(place + LEVEL)] += in_base
            gradient[np.uint64(place + FEEDBACK)] += in_feedback
            if variant.negbin:
                gradient[place + width - 1] += in_alpha
            for k in range(lag_count):
                past = np.uint64(padding + np.int64(t) - lags[k])
                shifted = in_contagion if lags[k] == 1 else 0.0
                gradient[np.uint64(place + FIRST_LAG + k)] += in_base * tape.regressor[past] + shifted
                tape.regressor_adjoint[past] += in_base * row[FIRST_LAG + k]
            for k in range(covariates):
                gradient[np.uint64(place + FIRST_LAG + lag_count + k)] += in_base * observations.covariates[t, k]


@helper
def reverse(observations: Observations, variant: Variant, tape: Tape, gradient: Floats) -> None:
    """Write the derivatives in (coefficients, gamma), flattened, for the run now on the tape."""
    sizes, periods = sizes_of(observations, tape), len(observations.counts)
    fill(gradient, 0.0)
    fill(tape.regressor_adjoint, 0.0)
    final, adjoints = tape.components[periods], tape.adjoints[periods & 1]
    evidence = log_evidence(final)
    for c in range(len(final)):
        adjoint = adjoints[c]
        adjoint.weight, adjoint.eta, adjoint.lag_shift, adjoint.carried = (
            weight_of(final[c], evidence),
            0.0,
            0.0,
            0.0,
        )
    if is_plain(variant, sizes) and sizes[0] == 2 and sizes[2] == 0:
        _retreat(observations, plain(variant), tape, one_lag(2, 0), gradient)
    elif is_plain(variant, sizes) and sizes[0] == 2:
        _retreat(observations, plain(variant), tape, one_lag(2, sizes[2]), gradient)
    elif is_plain(variant, sizes) and sizes[0] == 3:
        _retreat(observations, plain(variant), tape, one_lag(3, sizes[2]), gradient)
    else:
        _retreat(observations, variant, tape, sizes, gradient)
    _through_start(observations, variant, tape, gradient)
