"""How finely the exact method bins the predictor. Each use has a budget of branches, which bounds memory."""

from typing import NamedTuple

from mspllar.core.arrays import Floats, Observations, Tape, Variant, new_tape
from mspllar.core.filter import run_filter
from mspllar.errors import InputError
from mspllar.model.dataset import Dataset
from mspllar.model.specification import Specification

VALUE_BUDGET, SMOOTHING_BUDGET, FITTING_BUDGET, MIXTURE_BUDGET = 2**22, 2**21, 2**19, 2**17
FEWEST_BINS, MOST_BINS, MOST_FITTING_BINS = 16, 2**16, 256
_STABLE = 1e-8


class Refined(NamedTuple):
    llf: float
    bins: int
    change: float  # from the last refinement; the remaining error is usually far smaller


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


def fitting_bins(data: Dataset, specification: Specification) -> int:
    return min(method_bins(FITTING_BUDGET, len(data.counts), specification), MOST_FITTING_BINS)


def filtered_tape(
    observations: Observations, variant: Variant, rows: Floats, gamma: Floats, periods: int | None = None
) -> tuple[Tape, float]:
    """The filter's tape and the log-likelihood, over all periods or the first few."""
    tape = new_tape(observations, variant, len(gamma))
    tape.coefficients[:], tape.gamma[:] = rows, gamma
    return tape, run_filter(observations, variant, tape, 0, len(observations.counts) if periods is None else periods)


def exact_loglike(data: Dataset, specification: Specification, rows: Floats, gamma: Floats) -> Refined:
    """Refine the bins fourfold until the value is stable or the budget is spent."""
    observations = data.observations(specification)
    finest = bins_within(VALUE_BUDGET, len(data.counts), specification)
    llf, change = float("nan"), 0.0
    for bins in sorted({finest // 4**k for k in range(3) if finest // 4**k > 1} or {1}):
        previous, llf = llf, filtered_tape(observations, specification.variant(bins), rows, gamma)[1]
        change = abs(llf - previous) if previous == previous else float(finest > 1)
        if change < _STABLE:
            break
    return Refined(llf, bins, change)
