"""The free parameters: how they give the coefficients, and the linear constraints on them."""

from typing import NamedTuple

import numpy as np

from mspllar.core.arrays import Floats, Integers
from mspllar.core.coefficients import Coefficients
from mspllar.core.compilation import inlined
from mspllar.core.lanes import bundle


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
