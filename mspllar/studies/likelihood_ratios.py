"""Likelihood-ratio tests by parametric bootstrap: of a regime, and of fixed values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from mspllar.core import Floats
from mspllar.errors import InputError, probability, whole_number
from mspllar.inference.estimator import Estimator, Search
from mspllar.inference.inference import FIXED
from mspllar.models.fit import model_of
from mspllar.models.mspllar import MSPLLAR
from mspllar.models.switching import Result
from mspllar.studies.bootstrap import MAX_REPLICATIONS
from mspllar.studies.runner import Runner


class _Simulated:
    statistic: float
    simulated: Floats

    @property
    def p_value(self) -> float:
        """The share of the series, the observed one among them, that reach the observed statistic."""
        return (1 + int((self.simulated >= self.statistic).sum())) / (1 + len(self.simulated))

    def __repr__(self) -> str:
        found = f"statistic {self.statistic:.2f}, p-value {self.p_value:.3g}"
        return f"<{type(self).__name__}: {found} from {len(self.simulated):,} simulated series>"


@dataclass(frozen=True, eq=False, repr=False)
class RegimeTest(_Simulated):
    """Twice the log-likelihood gained by the last regime, and the same on series simulated without it."""

    k_regimes: int
    statistic: float
    simulated: Floats
    failed: int


@dataclass(frozen=True, eq=False, repr=False)
class RestrictionTest(_Simulated):
    """What `restriction_test` returns.

    Attributes
    ----------
    free, restricted : Result
        The two fits.
    statistic : float
        Twice the log-likelihood that the fixed values cost, or zero if they cost none.
    simulated : ndarray
        The same on series simulated from `restricted`.
    failed : int
        How many more series could not be fitted.
    """

    free: Result
    restricted: Result
    statistic: float
    simulated: Floats
    failed: int


def _ratio(larger: MSPLLAR, smaller: MSPLLAR, estimator: Estimator) -> tuple[Result, Result, float]:
    null = estimator.fit(smaller)
    alternative = estimator.fit(larger)
    return alternative, null, max(2 * (alternative.llf - null.llf), 0.0)


def _simulated_ratio(larger: MSPLLAR, null: Result, seed: int, replicate: int) -> float:
    """NaN if the series cannot be fitted."""
    for counts in null.simulate(1, (seed, replicate)):
        with suppress(InputError):
            data = replace(larger.data, counts=counts)
            # A lighter search than the data got would make the test reject too often.
            return _ratio(larger.with_data(data), null.model.with_data(data), Estimator(Search(seed, workers=1)))[2]
    return np.nan


def _bootstrapped(
    larger: MSPLLAR, smaller: MSPLLAR, replications: int, seed: int, runner: Runner
) -> tuple[Result, Result, float, Floats, int]:
    """The two fits, their statistic, those of series simulated from the smaller, and how many of these failed."""
    replicates = range(whole_number("replications", replications, 1, MAX_REPLICATIONS))
    alternative, null, statistic = _ratio(larger, smaller, runner.estimator(seed, inside_task=False))
    outcomes = np.array(runner.until_stopped(partial(_simulated_ratio, larger, null, seed), replicates))
    simulated = outcomes[~np.isnan(outcomes)]
    if len(simulated) == 0:
        raise InputError(f"All {len(outcomes):,} simulated series failed to fit. Try a simpler model.")
    return alternative, null, statistic, simulated, len(outcomes) - len(simulated)


def regime_test(
    model: MSPLLAR | Result, replications: int = 199, *, seed: int = 0, runner: Runner | None = None
) -> RegimeTest:
    """The likelihood-ratio test of a model against one with a regime fewer, by parametric bootstrap.

    Under the null the extra regime's parameters are undefined, so the chi-square does not apply.

    Parameters
    ----------
    model : MSPLLAR or Result
        A model with at least two regimes, or a result of it. Any fixed values are released.
    replications : int, default 199
        Series to simulate; the smallest possible p-value is 1 / (replications + 1).
    seed : int, default 0
        Seeds the simulation and the searches.
    runner : Runner, optional
        Where to run, and how to follow or stop the study.

    Returns
    -------
    RegimeTest
        The `statistic` and its `p_value`.

    Examples
    --------
    >>> regime_test(MSPLLAR(defaults), replications=3)  # use 199 or more
    <RegimeTest: statistic 29.36, p-value 0.25 from 3 simulated series>
    """
    model = model_of(model).with_options(fixed=())
    if model.k_regimes < 2:
        raise InputError("The test compares a model with one that has a regime fewer, so it needs at least two.")
    fewer = model.with_options(k_regimes=model.k_regimes - 1)
    return RegimeTest(model.k_regimes, *_bootstrapped(model, fewer, replications, seed, runner or Runner())[2:])


def restriction_test(
    model: MSPLLAR | Result,
    fixed: Mapping[str, float] | None = None,
    replications: int = 199,
    *,
    seed: int = 0,
    runner: Runner | None = None,
) -> RestrictionTest:
    """Test fixed values against the model without them, by maximum likelihood. Unlike a Wald test, it holds on a bound.

    Both fits are global, so the hypothesis is that some regime has these values, whatever its number in the free fit.

    Parameters
    ----------
    model : MSPLLAR or Result
        A model, or a result of it.
    fixed : dict, optional
        As for `MSPLLAR.fit`; by default, the model's own. Any others that it has stay fixed in both fits.
    replications : int, default 199
        Series to simulate; the smallest possible p-value is 1 / (replications + 1).
    seed : int, default 0
        Seeds the simulation and the searches.
    runner : Runner, optional
        Where to run, and how to follow or stop the study.

    Returns
    -------
    RestrictionTest
        The two fits, the `statistic` and its `p_value`.

    Examples
    --------
    The paper's claim that regime 1 holds the intensity constant. It has no long-run level to start from.

    >>> constant = {"a[1]": 1, "b[1]": 0, "d[1]": 0}
    >>> test = restriction_test(MSPLLAR(defaults, init="first"), constant, replications=3)  # use 199 or more
    >>> test.free.k_params - test.restricted.k_params
    3
    """
    model = model_of(model)
    own = dict(model.specification.fixed)
    tested = dict((model if fixed is None else model.with_options(fixed=fixed)).specification.fixed)
    if not tested:
        raise InputError('There is nothing to test. Give fixed values, such as {"b[1]": 0}.')
    kept = {label: value for label, value in own.items() if label not in tested}
    free = model.with_options(fixed=kept)
    restricted = model.with_options(fixed=kept | tested)
    return RestrictionTest(*_bootstrapped(free, restricted, replications, seed, runner or Runner()))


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
