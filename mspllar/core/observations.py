"""What the kernels are given apart from coefficients: the data, the form of the model and its free parameters."""

from typing import NamedTuple

import numpy as np

from mspllar.core.arrays import Flags, Floats, Integers
from mspllar.core.coefficients import Coefficients
from mspllar.core.compilation import inlined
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


@bundle
class Constraints(NamedTuple):
    """The feasible set is rows @ theta <= limits."""

    rows: Floats
    limits: Floats
    used: Integers  # how many of a row's entries are not zero
    columns: Integers  # those first


@bundle
class Expansion(NamedTuple):
    """The coefficients, flattened, are offset + matrix @ theta. In any parameter, 1 is a large step."""

    offset: Floats
    matrix: Floats
    places: Coefficients  # where each coefficient is in the flat vector
    predictor_places: Integers  # those of the predictor, by regime


def linear_constraints(rows: Floats, limits: Floats) -> Constraints:
    rows = np.ascontiguousarray(rows)
    return Constraints(rows, limits, (rows != 0).sum(axis=1), np.argsort(rows == 0, axis=1, kind="stable"))


@inlined
def along_row(constraints: Constraints, k: int, vector: Floats) -> float:
    """rows[k] @ vector"""
    total = 0.0
    for entry in range(constraints.used[k]):
        i = constraints.columns[k, entry]
        total += constraints.rows[k, i] * vector[i]
    return total
