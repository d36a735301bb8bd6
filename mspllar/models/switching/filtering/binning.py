"""How many bins the filter can afford, and the exact likelihood from finer and finer ones."""

from typing import NamedTuple

from mspllar.core import Coefficients, Observations
from mspllar.errors import InputError
from mspllar.models.switching.filtering.run import FilterRun
from mspllar.models.switching.specification import Specification
from mspllar.models.switching.structure import Structure

VALUE_BUDGET = 2**22
SMOOTHING_BUDGET = 2**21
FITTING_BUDGET = 2**19
MIXTURE_BUDGET = 2**17
FEWEST_BINS = 16
MOST_BINS = 2**16
MOST_FITTING_BINS = 256
_STABLE = 1e-8


def bins_within(budget: int, periods: int, specification: Specification) -> int:
    if not specification.path_dependent:
        return 1
    per_bin = periods * specification.k_regimes**2
    if per_bin * FEWEST_BINS > VALUE_BUDGET:
        longest = VALUE_BUDGET // (FEWEST_BINS * specification.k_regimes**2)
        raise InputError(
            f"With {specification.k_regimes} regimes the exact likelihood is limited to {longest:,} periods, "
            f"and this series has {periods:,}. Use the paper's approximation (method ehg) or a shorter window."
        )
    return min(max(budget // per_bin, FEWEST_BINS), MOST_BINS)


def method_bins(budget: int, periods: int, specification: Specification) -> int:
    return bins_within(budget, periods, specification) if specification.method == "exact" else 1


def fitting_bins(periods: int, specification: Specification) -> int:
    return min(method_bins(FITTING_BUDGET, periods, specification), MOST_FITTING_BINS)


class Refined(NamedTuple):
    """The exact log-likelihood.

    Attributes
    ----------
    llf : float
        Its value.
    bins : int
        How many were used in each regime.
    change : float
        How far the last refinement moved it. The remaining error is usually far smaller.
    """

    llf: float
    bins: int
    change: float


def exact_loglike(structure: Structure, observations: Observations, coefficients: Coefficients) -> Refined:
    """Refine the bins fourfold until the value is stable or the budget is spent."""
    finest = bins_within(VALUE_BUDGET, len(observations.seen), structure.specification)
    llf = float("nan")
    change = 0.0
    for bins in sorted({finest // 4**k for k in range(3) if finest // 4**k > 1} or {1}):
        previous = llf
        llf = FilterRun(structure, observations, coefficients, bins, history=False).llf
        change = abs(llf - previous) if previous == previous else float(finest > 1)
        if change < _STABLE:
            break
    return Refined(llf, bins, change)
