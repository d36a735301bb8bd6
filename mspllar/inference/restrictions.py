"""Linear restrictions on the parameters, as a user writes them."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mspllar.core import Floats
from mspllar.errors import InputError

_LONGEST = 2000
_DEPENDENT = 1e-9  # the smallest eigenvalue of a correlation matrix that is more than rounding


class WaldTest(NamedTuple):
    """What `Result.wald_test` returns.

    Attributes
    ----------
    statistic : float
        The chi-square statistic.
    df : int
        Its degrees of freedom, which is the number of restrictions.
    pvalue : float
        Small if the data speak against the restrictions.
    """

    statistic: float
    df: int
    pvalue: float


def read_restrictions(restrictions: Any, labels: Sequence[str]) -> tuple[Floats, Floats]:
    """The R and q of R @ params = q. Text is parsed, and never evaluated."""
    from patsy import DesignInfo, PatsyError

    if isinstance(restrictions, str):
        if len(restrictions) > _LONGEST:
            raise InputError(f"The restrictions are longer than {_LONGEST:,} characters.")
        restrictions = re.sub(r"\[(\d),\s+(\d)\]", r"[\1,\2]", restrictions.replace("−", "-"))
    matrix = restrictions[0] if isinstance(restrictions, tuple) and restrictions else restrictions
    if isinstance(matrix, np.ndarray) and matrix.shape[-1:] != (len(labels),):
        raise InputError(f"R needs a column for each of the {len(labels)} entries of params: {', '.join(labels)}.")
    try:
        with np.errstate(all="ignore"):
            found = DesignInfo(list(labels)).linear_constraint(restrictions)
    except (PatsyError, ValueError, TypeError, IndexError, RecursionError) as error:
        reason = f": {error.message[:200].rstrip('.')}" if isinstance(error, PatsyError) else ""
        raise InputError(
            f"The restrictions could not be read{reason}. Write equations such as “{labels[0]} = 0”, with commas "
            f"between them. The parameters are {', '.join(labels)}."
        ) from None
    if not (np.isfinite(found.coefs).all() and np.isfinite(found.constants).all()):
        raise InputError("The restrictions must hold finite numbers.")
    return found.coefs, found.constants[:, 0]


def precision_of(weights: Floats, covariance: Floats) -> Floats:
    """The inverse covariance of `weights` @ params."""
    matrix = weights @ covariance @ weights.T
    sizes = abs(weights) @ np.sqrt(covariance.diagonal())
    if (matrix.diagonal() > _DEPENDENT * sizes**2).all():
        scales = np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
        if np.linalg.eigvalsh(matrix / scales)[0] > _DEPENDENT:
            return np.linalg.inv(matrix / scales) / scales
    raise InputError(
        "These restrictions cannot be tested: one repeats the others, or the model already settles it by sharing, "
        "fixing or a bound."
    )
