"""What the filter is given apart from coefficients: the data, and the form of the model."""

from typing import NamedTuple

from mspllar.core.arrays import Flags, Floats, Integers
from mspllar.core.lanes import bundle

INIT_PAPER, INIT_MARGINAL, INIT_FIRST, INIT_GIVEN = range(4)  # from INIT_FIRST on, no coefficient moves the start


@bundle
class Observations(NamedTuple):
    """One or more series of T counts, which share everything else, their missing periods included."""

    counts: Floats  # series x T
    log_factorials: Floats  # series x T
    regressors: Floats  # series x T; a count as it enters later predictors
    seen: Flags  # T
    first_seen: int
    # Periods of one kind have equal counts, so the costly part of their density is computed once.
    kinds: Integers  # T
    first_of_kind: Integers
    exposure: Floats  # T
    log_exposure: Floats  # T
    covariates: Floats  # T x covariates
    covariate_means: Floats  # where the start values take the covariates to be
    drivers: Floats  # T x the covariates of the transitions
    lags: Integers  # ascending
    longest_lag: int
    init: int  # how the recursion starts
    given_start: tuple[float, float] = (0.0, 0.0)  # the predictor and the regressor, for INIT_GIVEN


class Form(NamedTuple):
    family: int  # its position in FAMILIES
    identity: bool  # the link
    transposed: bool
    bins: int
    driven: bool = False  # whether the transitions have drivers


PAPER_FORM = Form(family=0, identity=False, transposed=False, bins=1)
