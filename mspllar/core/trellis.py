"""The memory of one run of the filter, in every lane.

With m regimes the filter holds C = m * bins *components*, each a weight and a mean predictor; component c belongs to
regime c // bins. A *branch* (j, c) carries component c into regime j.
"""

import math
from typing import NamedTuple

import numpy as np

from mspllar.core import predictor
from mspllar.core.arrays import Floats, Integers
from mspllar.core.coefficients import Coefficients, Sizes
from mspllar.core.compilation import helper, inlined, kernel
from mspllar.core.lanes import (
    WIDTH,
    LaneArray,
    Lanes,
    bundle,
    exp,
    first_lane,
    gather,
    lane_arrays,
    log,
    maximum,
    where,
)
from mspllar.core.observations import PAPER_FORM, Form, Observations

_MOST_BYTES = 2**24  # past this, lanes wait on memory and a search has too few starts to fill them


@bundle
class Trellis(NamedTuple):
    lanes: tuple[int, ...]
    row_mask: int  # period t is in row t & row_mask: the likelihood alone needs only two rows
    regime_of: Integers  # C
    flat: LaneArray  # the memory of `coefficients`
    coefficients: Coefficients
    first_gamma: LaneArray  # m x m; the transitions into the first period
    log_gamma: LaneArray  # m x m; those into the period at hand
    delta: LaneArray  # m
    balance: Floats  # m x m+1; scratch
    series: Integers  # which one each lane holds
    counts: LaneArray  # T
    log_factorials: LaneArray  # T
    regressors: LaneArray  # longest lag + T; start values, then observed or expected regressors
    count_terms: LaneArray  # kinds x m
    # Row t of these is the state before period t is seen.
    # P(counts so far, component) = mass * exp(scale): never underflows, and takes no logarithm per step.
    mass: LaneArray  # T+1 x C
    scale: LaneArray
    eta: LaneArray  # the mean predictor of the paths merged in it
    lag_shift: LaneArray  # after a missing count, its expected regressor less the overall one
    smoothed: LaneArray  # P(component | all counts)
    carried: LaneArray  # T+1 x m, if transposed; the predictor carried into a regime
    branch_eta: LaneArray  # T x m x C
    branch_mean: LaneArray
    share: LaneArray  # its part of the component it merges into; until the merge, its log weight
    target: LaneArray  # that component, if there are several bins
    carried_share: LaneArray  # T x m x m, if transposed


def _shapes(observations: Observations, form: Form, sizes: Sizes, history: bool) -> dict[str, tuple[int, ...]]:
    periods = len(observations.seen)
    regimes = sizes.regimes
    components = sizes.regimes * form.bins
    rows = periods + 1 if history else 2
    states = (rows, components)
    branches = (rows, regimes, components)
    return {
        "flat": (sizes.total,),
        "first_gamma": (regimes, regimes),
        "log_gamma": (regimes, regimes),
        "delta": (regimes,),
        "counts": (periods,),
        "log_factorials": (periods,),
        "regressors": (observations.longest_lag + periods,),
        "count_terms": (len(observations.first_of_kind), regimes),
        "mass": states,
        "scale": states,
        "eta": states,
        "lag_shift": states,
        "smoothed": states,
        "carried": (rows if form.transposed else 0, regimes),
        "branch_eta": branches,
        "branch_mean": branches,
        "share": branches,
        "target": branches if form.bins > 1 else (0, 0, 0),
        "carried_share": (rows if form.transposed else 0, regimes, regimes),
    }


def _width(shapes: dict[str, tuple[int, ...]], form: Form) -> int:
    return WIDTH if form.bins == 1 and 8 * WIDTH * sum(map(math.prod, shapes.values())) <= _MOST_BYTES else 1


def lane_count(observations: Observations, form: Form, sizes: Sizes) -> int:
    return _width(_shapes(observations, form, sizes, history=True), form)


def new_trellis(observations: Observations, form: Form, sizes: Sizes, history: bool = True) -> Trellis:
    """Without `history` it gives the likelihood and the last state, but no gradient and no smoothing."""
    shapes = _shapes(observations, form, sizes, history)
    width = _width(shapes, form) if history or form.bins > 1 else WIDTH
    arrays = lane_arrays(shapes, width)
    return Trellis(
        lanes=tuple(range(width)),
        row_mask=-1 if history else 1,
        regime_of=np.arange(sizes.regimes * form.bins) // form.bins,
        coefficients=sizes.in_lanes(arrays["flat"]),
        balance=np.empty((sizes.regimes, sizes.regimes + 1)),
        series=np.full(width, -1),
        **arrays,
    )


@inlined
def regime_of(form: Form, trellis: Trellis, component: int) -> int:
    return component if form.bins == 1 else trellis.regime_of[component]


@inlined
def is_papers_model(observations: Observations, form: Form, trellis: Trellis) -> bool:
    """Under this condition the compiler makes a second copy of a loop, unrolled and without the options."""
    two_regimes = len(trellis.delta) == 2 and len(trellis.regime_of) == 2
    return form == PAPER_FORM and two_regimes and len(observations.lags) == 1


@helper
def load_series(observations: Observations, trellis: Trellis, lane: int, series: int) -> None:
    if trellis.series[lane] != series:
        trellis.series[lane] = series
        for t in range(len(observations.seen)):
            trellis.counts[t, lane] = observations.counts[series, t]
            trellis.log_factorials[t, lane] = observations.log_factorials[series, t]
            trellis.regressors[observations.longest_lag + t, lane] = observations.regressors[series, t]


@helper
def log_total(mass: LaneArray, scale: LaneArray) -> Lanes:
    """The log-likelihood of the counts that a row of components has seen."""
    top = scale[0]
    for c in range(1, len(scale)):
        top = maximum(top, scale[c])
    total: Lanes = 0.0
    for c in range(len(scale)):
        total += mass[c] * exp(scale[c] - top)
    return where(total > 0.0, top + log(total), -math.inf)


@inlined
def filtered_weight(mass: LaneArray, scale: LaneArray, component: int, loglike: Lanes) -> Lanes:
    return mass[component] * exp(scale[component] - loglike)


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
