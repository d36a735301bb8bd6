"""The exact log-likelihood, by refining the bins."""

from typing import NamedTuple

from mspllar.core.coefficients import Coefficients
from mspllar.core.observations import Observations
from mspllar.models.switching.filtering.binning import VALUE_BUDGET, bins_within
from mspllar.models.switching.filtering.run import FilterRun
from mspllar.models.switching.structure import Structure

_STABLE = 1e-8


class Refined(NamedTuple):
    """The exact log-likelihood.

    Attributes
    ----------
    llf : its value.
    bins : how many were used in each regime.
    change : how far the last refinement moved it. The remaining error is usually far smaller.
    """

    llf: float
    bins: int
    change: float


def exact_loglike(structure: Structure, observations: Observations, coefficients: Coefficients) -> Refined:
    """Refine the bins fourfold until the value is stable or the budget is spent."""
    finest = bins_within(VALUE_BUDGET, len(observations.seen), structure.specification)
    llf, change = float("nan"), 0.0
    for bins in sorted({finest // 4**k for k in range(3) if finest // 4**k > 1} or {1}):
        previous, llf = llf, FilterRun(structure, observations, coefficients, bins, history=False).llf
        change = abs(llf - previous) if previous == previous else float(finest > 1)
        if change < _STABLE:
            break
    return Refined(llf, bins, change)
