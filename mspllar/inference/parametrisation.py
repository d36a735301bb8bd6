"""How a model names its parameters."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import pandas as pd

from mspllar.core import Floats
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
