"""How a model names its parameters, and the linear restrictions that a user writes in those names."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from mspllar.core import Floats
from mspllar.errors import InputError
from mspllar.memo import lazy

Scale = Literal["linear", "log", "logit"]


class ParameterName(NamedTuple):
    """A reported parameter. `str` gives its label, such as "b[2]" or "gamma[1,2]".

    Attributes
    ----------
    term : str
        The coefficient, such as "b", "gamma" or a covariate's name.
    regimes : tuple
        The regime or regimes that it belongs to, numbered from 1. A model without regimes has one.
    scale : str
        On which its Wald interval is symmetric. Zero is a hypothesis of interest only if "linear".
    """

    term: str
    regimes: tuple[int, ...] = (1,)
    scale: Scale = "linear"

    def __str__(self) -> str:
        return f"{self.term}[{','.join(map(str, self.regimes))}]"


class Parametrisation:
    """Inference passes a model's coefficients around as flat rows. By default a row is the values of `labels`."""

    remedy = "Try a simpler model"  # for a likelihood that the search or the sampler struggles with
    presumed: frozenset[str] = frozenset()  # terms that the priors keep positive, so that their sign says nothing

    def __init__(self, names: Iterable[ParameterName]) -> None:
        self.names = {str(name): name for name in names}
        self.labels = pd.Index(list(self.names))

    @lazy
    def free_labels(self) -> list[str]:
        """Those from which the rest follow."""
        return list(self.names)

    @lazy
    def fixed_labels(self) -> list[str]:
        return []

    def reported(self, flat: Floats) -> Floats:
        """The values of `labels`, from one row of coefficients or a stack."""
        return flat

    def from_free_values(self, values: Floats) -> Floats:
        """Rows of coefficients, from the values of `free_labels`."""
        return values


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
