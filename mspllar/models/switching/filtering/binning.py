"""How finely the exact method bins the predictor. Each use has a budget of branches, which bounds memory."""

from mspllar.errors import InputError
from mspllar.models.switching.specification import Specification

VALUE_BUDGET, SMOOTHING_BUDGET, FITTING_BUDGET, MIXTURE_BUDGET = 2**22, 2**21, 2**19, 2**17
FEWEST_BINS, MOST_BINS, MOST_FITTING_BINS = 16, 2**16, 256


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
