"""Profile-likelihood intervals, which respect the constraints where Wald intervals do not."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from mspllar.checks import probability
from mspllar.inference import FIXED
from mspllar.models.switching import Result
from mspllar.studies.runner import Runner


def _limit(result: Result, alpha: float, job: tuple[str, int]) -> float:
    return result.profile_limit(*job, alpha)


def profile_intervals(
    result: Result, names: Sequence[str] | None = None, alpha: float = 0.05, *, runner: Runner | None = None
) -> pd.DataFrame:
    """Profile-likelihood intervals.

    The profile follows the ridge through the estimate: relabelled regimes and distant optima do not count.

    Parameters
    ----------
    result : a fit that converged.
    names : labels of b's or covariate effects; by default, all that are not fixed.
    alpha : one less the coverage.
    runner : where to run.

    Returns
    -------
    The columns estimate, lower and upper. An end is infinite if the likelihood never falls far enough.
    """
    probability("alpha", alpha)
    terms = (*result.specification.lag_names, *result.data.exog_names)
    free = [label for term in terms for label in result.labels_of(term) if result.missing_errors.get(label) != FIXED]
    names = free if names is None else list(names)
    jobs = [(name, side) for name in names for side in (-1, 1)]
    ends = np.reshape((runner or Runner()).map(partial(_limit, result, alpha), jobs), (-1, 2))
    return pd.DataFrame({"estimate": result.params[names], "lower": ends[:, 0], "upper": ends[:, 1]})
