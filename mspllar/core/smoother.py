"""Passes over a finished tape: what the whole sample says about each period."""

import numpy as np

from mspllar.core.arrays import FEEDBACK, FIRST_LAG, LEVEL, Floats, Integers, Observations, Tape, Variant
from mspllar.core.compilation import helper, kernel
from mspllar.core.filter import log_evidence, weight_of


@kernel
def smooth(variant: Variant, tape: Tape, weights: Floats) -> None:
    """Kim's smoother. Writes P(component | all counts) in each row of `weights`, shaped like tape.components."""
    periods, regimes, components = tape.branches.shape
    evidence = log_evidence(tape.components[periods])
    for c in range(components):
        weights[periods, c] = weight_of(tape.components[periods, c], evidence)
    for t in range(periods - 1, -1, -1):
        for c in range(components):
            total = 0.0
            for j in range(regimes):
                total += (
                    tape.branches[t, j, c].share
                    * weights[t + 1, tape.branches[t, j, c].target if variant.bins > 1 else j]
                )
            weights[t, c] = total


@helper
def _new_terms(observations: Observations, tape: Tape, t: int, j: int, shift: float) -> tuple[float, float]:
    """What covariates and lagged counts add to regime j's predictor in period t."""
    lags, row = observations.lags, tape.coefficients[j]
    padding = len(tape.regressor) - len(observations.counts)
    systematic, contagion = 0.0, 0.0
    for k in range(observations.covariates.shape[1]):
        systematic += row[FIRST_LAG + len(lags) + k] * observations.covariates[t, k]
    for k in range(len(lags)):
        regressor = tape.regressor[padding + t - lags[k]] + (shift if lags[k] == 1 else 0.0)
        contagion += row[FIRST_LAG + k] * regressor
    return systematic, contagion


@kernel
def split_predictor(observations: Observations, variant: Variant, tape: Tape) -> Floats:
    """Each component's mean predictor as level, systematic risk and contagion: T+1 x C x 3.

    The parts follow the predictor's own recursion and merges, so they sum to the component's eta.
    """
    periods, regimes, components = tape.branches.shape
    parts, carried = np.zeros((periods + 1, components, 3)), np.zeros((periods + 1, regimes, 3))
    for c in range(components):
        parts[0, c, 0] = carried[0, c // variant.bins, 0] = tape.components[0, c].eta
    for t in range(periods):
        for c in range(components):
            for j in range(regimes):
                k = tape.branches[t, j, c].target if variant.bins > 1 else j
                systematic, contagion = _new_terms(observations, tape, t, j, tape.components[t, c].lag_shift)
                added = (tape.coefficients[j, LEVEL], systematic, contagion)
                for part in range(3):
                    previous = carried[t, j, part] if variant.transposed else parts[t, c, part]
                    value = added[part] + tape.coefficients[j, FEEDBACK] * previous
                    parts[t + 1, k, part] += tape.branches[t, j, c].share * value
                    if variant.transposed:
                        carried[t + 1, c, part] += tape.carried_share[t, c, j] * value
    return parts


@kernel
def along_path(observations: Observations, tape: Tape, path: Integers) -> Floats:
    """The predictor when the regimes are known to be `path`."""
    etas, eta = np.empty(len(path)), tape.components[0, 0].eta
    for t in range(len(path)):
        systematic, contagion = _new_terms(observations, tape, t, path[t], 0.0)
        row = tape.coefficients[path[t]]
        eta = etas[t] = row[LEVEL] + row[FEEDBACK] * eta + systematic + contagion
    return etas
