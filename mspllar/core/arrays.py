"""The groups of arrays that kernels take.

With m regimes and T periods, the filter holds C = m * bins *components*, each a weight and a mean
predictor; component c belongs to regime c // bins. A *branch* (j, c) carries component c into regime j.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Whole = int | np.int64  # the latter stops numba from compiling a copy for a literal
Sizes = tuple[Whole, Whole, Whole]  # regimes, lags, covariates
Records = Any  # a structured array; kernels read its fields as attributes

# A regime's row of coefficients is: d, a, one b per lag, one beta per covariate, 1 / phi.
LEVEL, FEEDBACK, FIRST_LAG = 0, 1, 2
INIT_PAPER, INIT_MARGINAL, INIT_FIRST = 0, 1, 2


class Observations(NamedTuple):
    counts: Floats  # T; NaN where missing
    log_factorial: Floats  # T
    regressor: Floats  # T; a count as it enters later predictors
    exposure: Floats  # T
    log_exposure: Floats  # T
    covariates: Floats  # T x r
    covariate_means: Floats  # r
    lags: Integers  # ascending
    first_regressor: float


class Variant(NamedTuple):
    negbin: bool
    identity: bool
    transposed: bool
    init: int
    bins: int


COMPONENT = np.dtype(
    [
        # P(counts so far, component) = mass * exp(scale): never underflows, and takes no logarithm per step.
        ("mass", "f8"),
        ("scale", "f8"),
        ("eta", "f8"),  # the mean predictor of the paths merged in it
        ("lag_shift", "f8"),  # after a missing count, its expected regressor less the overall one
    ]
)
BRANCH = np.dtype(
    [
        ("eta", "f8"),
        ("share", "f8"),  # its part of the component it merges into; until the merge, its log score
        ("slope", "f8"),  # of the log density in eta
        ("alpha_slope", "f8"),  # of the log density in 1 / phi
        ("target", "i8"),  # the component it merges into, if there are several bins
    ]
)
# Derivatives of the log-likelihood in a component's log weight, eta and lag shift, and in a carried value.
ADJOINT = np.dtype([("weight", "f8"), ("eta", "f8"), ("lag_shift", "f8"), ("carried", "f8")])


class Tape(NamedTuple):
    """One run of the filter."""

    coefficients: Floats  # m x K
    gamma: Floats  # m x m
    log_gamma: Floats  # m x m
    delta: Floats  # m
    components: Records  # T+1 x C; row t is the state before period t is seen
    branches: Records  # T x m x C
    regressor: Floats  # longest lag + T; start values, then observed or expected regressors
    carried: Floats  # T+1 x m for the transposed method; the predictor carried into a regime
    carried_share: Floats  # T x m x m for the transposed method
    adjoints: Records  # 2 x C; scratch
    regressor_adjoint: Floats  # like regressor; scratch
    system: Floats  # m x m+1; scratch


def new_tape(observations: Observations, variant: Variant, regimes: int) -> Tape:
    periods, covariates = observations.covariates.shape
    lags, components = observations.lags, regimes * variant.bins
    padded = periods + (int(lags[-1]) if len(lags) else 0)
    transposed_periods = periods if variant.transposed else 0
    return Tape(
        coefficients=np.empty((regimes, FIRST_LAG + len(lags) + covariates + 1)),
        gamma=np.empty((regimes, regimes)),
        log_gamma=np.empty((regimes, regimes)),
        delta=np.empty(regimes),
        components=np.zeros((periods + 1, components), COMPONENT),
        branches=np.empty((periods, regimes, components), BRANCH),
        regressor=np.empty(padded),
        carried=np.empty((transposed_periods + 1, regimes)),
        carried_share=np.empty((transposed_periods, regimes, regimes)),
        adjoints=np.empty((2, components), ADJOINT),
        regressor_adjoint=np.empty(padded),
        system=np.empty((regimes, regimes + 1)),
    )


class Space(NamedTuple):
    """The free parameters theta: (coefficients, gamma), flattened, = offset + expand @ theta.

    The feasible set is rows @ theta <= limits. Units are such that 1 is a large step in any parameter.
    """

    offset: Floats
    expand: Floats
    rows: Floats
    limits: Floats


class Problem(NamedTuple):
    observations: Observations
    variant: Variant
    space: Space


class Stopping(NamedTuple):
    tolerance: float  # on twice the log-likelihood that a Newton step would still gain
    noise: float  # differences in log-likelihood below this are rounding or binning
    evaluations: int
