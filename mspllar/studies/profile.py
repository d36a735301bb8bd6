"""Profile-likelihood intervals, which respect the constraints where Wald intervals do not."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from mspllar.checks import probability
from mspllar.inference.inference import FIXED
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
    result : Result
        A fit that converged.
    names : list of str, optional
        Labels of b's or covariate effects; by default, all that are not fixed.
    alpha : float, default 0.05
        One less the coverage.
    runner : Runner, optional
        Where to run, and how to follow or stop the study.

    Returns
    -------
    DataFrame
        The columns estimate, lower and upper. An end is infinite if the likelihood never falls far enough.

    Examples
    --------
    >>> profile_intervals(MSPLLAR(defaults, k_regimes=1).fit()).round(2)
          estimate  lower  upper
    b[1]      0.42   0.29   0.57
    """
    probability("alpha", alpha)
    terms = (*result.specification.lag_names, *result.data.exog_names)
    free = [label for term in terms for label in result.labels_of(term) if result.missing_errors.get(label) != FIXED]
    names = free if names is None else list(names)
    jobs = [(name, side) for name in names for side in (-1, 1)]
    ends = np.reshape((runner or Runner()).map(partial(_limit, result, alpha), jobs), (-1, 2))
    return pd.DataFrame({"estimate": result.params[names], "lower": ends[:, 0], "upper": ends[:, 1]})
