"""Passes over a finished trellis: what the whole sample says about each period."""

from mspllar.core import predictor
from mspllar.core.arrays import Floats, Integers
from mspllar.core.compilation import kernel
from mspllar.core.lanes import Lanes, first_lane, gather
from mspllar.core.observations import Form, Observations
from mspllar.core.trellis import Trellis, filtered_weight, log_total


@kernel
def smooth(form: Form, trellis: Trellis) -> None:
    """Kim's smoother. Fills `trellis.smoothed`."""
    periods = len(trellis.counts)
    smoothed = trellis.smoothed
    mass = trellis.mass[periods]
    scale = trellis.scale[periods]
    loglike = log_total(mass, scale)
    for c in range(len(mass)):
        smoothed[periods, c] = filtered_weight(mass, scale, c, loglike)
    for t in range(periods - 1, -1, -1):
        for c in range(len(mass)):
            total: Lanes = 0.0
            for j in range(len(trellis.delta)):
                later = smoothed[t + 1, j] if form.bins == 1 else gather(smoothed[t + 1], trellis.target[t, j, c])
                total += trellis.share[t, j, c] * later
            smoothed[t, c] = total


@kernel
def split_predictor(observations: Observations, form: Form, trellis: Trellis, parts: Floats, carried: Floats) -> None:
    """Follow what the covariates and the lagged counts add to the first lane's predictors.

    `parts` is T+1 x C x 2 and `carried` T+1 x m x 2, and both start as zeros. The parts follow the predictor's own
    recursion and merges.
    """
    coefficients = trellis.coefficients
    for t in range(len(trellis.counts)):
        for j in range(len(trellis.delta)):
            systematic, contagion = predictor.new_terms(observations, coefficients, trellis.regressors, t, j)
            for c in range(len(trellis.regime_of)):
                own = contagion
                if predictor.follows_gap(observations, t):
                    own = contagion + coefficients.b[j, 0] * trellis.lag_shift[t, c]
                target = j if form.bins == 1 else int(trellis.target[t, j, c, 0])
                added = (systematic, own)
                for part in range(2):
                    previous = carried[t, j, part] if form.transposed else parts[t, c, part]
                    value = first_lane(predictor.recursion(coefficients, j, previous, added[part]))
                    parts[t + 1, target, part] += trellis.share[t, j, c, 0] * value
                    if form.transposed:
                        carried[t + 1, c, part] += trellis.carried_share[t, c, j, 0] * value


@kernel
def along_path(observations: Observations, trellis: Trellis, path: Integers, etas: Floats) -> None:
    """Write in `etas` the first lane's predictor when the regimes are known to be `path`."""
    coefficients = trellis.coefficients
    eta = trellis.eta[0, 0]
    for t in range(len(path)):
        systematic, contagion = predictor.new_terms(observations, coefficients, trellis.regressors, t, path[t])
        eta = predictor.recursion(coefficients, path[t], eta, coefficients.d[path[t]] + systematic + contagion)
        etas[t] = first_lane(eta)
