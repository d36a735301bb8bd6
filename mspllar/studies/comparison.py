"""Models side by side on one sample: by number of regimes, and by covariates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.limits import MAX_COVARIATES, MAX_REGIMES
from mspllar.model.dataset import Dataset
from mspllar.model.inference import COV_TYPES
from mspllar.model.model import Model, searched
from mspllar.model.results import Result
from mspllar.model.search import Search
from mspllar.model.specification import Specification, one_of, whole_number
from mspllar.studies.runner import Runner

NO_COVARIATE = ""
SIGNIFICANCE = 0.05


@dataclass(frozen=True, eq=False)
class Comparison:
    """A row of `table` and an entry of `results` per model, or in `skipped` the reason it cannot be fitted."""

    table: pd.DataFrame
    results: Mapping[Any, Result]
    skipped: Mapping[Any, str]


def _fit_or_reason(search: Search, cov_type: str, job: tuple[Dataset, Specification]) -> Result | str:
    try:
        return searched(*job, search, cov_type)
    except InputError as error:
        return str(error)


def _fit_all(
    jobs: Mapping[Any, tuple[Dataset, Specification]], cov_type: str, search: Search, runner: Runner
) -> tuple[dict[Any, Result], dict[Any, str]]:
    one_of("cov_type", cov_type, COV_TYPES)
    task = partial(_fit_or_reason, search, cov_type)
    outcomes = dict(zip(jobs, runner.map(task, list(jobs.values())), strict=True))
    return (
        {key: outcome for key, outcome in outcomes.items() if isinstance(outcome, Result)},
        {key: outcome for key, outcome in outcomes.items() if isinstance(outcome, str)},
    )


def _comparison(
    rows: Mapping[Any, dict[str, Any]], name: str, results: Mapping[Any, Result], skipped: Mapping[Any, str]
) -> Comparison:
    if not results:
        raise InputError(next(iter(skipped.values())))
    return Comparison(pd.DataFrame(list(rows.values()), pd.Index(list(rows), name=name)), results, skipped)


def _fit_measures(result: Result) -> dict[str, Any]:
    return {
        "parameters": result.k_params,
        "df": result.df_resid,
        "llf": result.llf,
        "mse": result.mse,
        "aic": result.aic,
        "bic": result.bic,
        "converged": result.converged,
    }


def _covariate_row(result: Result, covariate: str) -> dict[str, Any]:
    row, tests = _fit_measures(result), result.contagion_test(SIGNIFICANCE)
    for regime in range(1, result.k_regimes + 1):
        name = f"{covariate}[{regime}]"
        row[f"effect_{regime}"] = result.params.get(name, np.nan)
        row[f"effect_p_{regime}"] = result.pvalues.get(name, np.nan)
        row[f"contagion_p_{regime}"] = tests.p_value.get(regime, np.nan)
    return row


def _with_only(model: Model, names: tuple[str, ...]) -> tuple[Dataset, Specification]:
    return model.data.with_covariates(names), model.specification.sharing_only(names)


def compare_regimes(
    model: Model, up_to: int = 3, *, seed: int = 0, cov_type: str = "hessian", runner: Runner | None = None
) -> Comparison:
    """The model with 1 to `up_to` regimes."""
    runner, up_to = runner or Runner(), whole_number("up_to", up_to, 1, MAX_REGIMES)
    jobs = {k: (model.data, replace(model.specification, k_regimes=k)) for k in range(1, up_to + 1)}
    # Each search starts from the one before, so the cores are better spent within a search.
    results, skipped = _fit_all(jobs, cov_type, runner.search(seed, inside_task=False), runner)
    return _comparison({k: _fit_measures(result) for k, result in results.items()}, "regimes", results, skipped)


def _candidates(model: Model, keep: Sequence[str]) -> list[str]:
    for name in keep:
        one_of("Each covariate to keep", name, model.data.covariate_names)
    candidates = [name for name in model.data.covariate_names if name not in keep]
    if not candidates:
        raise InputError("There are no covariates to compare. Give the candidates as the model's exog.")
    return candidates


def screen_covariates(
    model: Model, *, keep: Sequence[str] = (), seed: int = 0, cov_type: str = "hessian", runner: Runner | None = None
) -> Comparison:
    """The model with each of its covariates alone, and in the row named "" with none. `keep` stay in every row."""
    runner = runner or Runner()
    jobs = {NO_COVARIATE: _with_only(model, (*keep,))}
    jobs |= {name: _with_only(model, (*keep, name)) for name in _candidates(model, keep)}
    results, skipped = _fit_all(jobs, cov_type, runner.search(seed), runner)
    rows = {name: _covariate_row(result, name) for name, result in results.items()}
    return _comparison(rows, "covariate", results, skipped)


def forward_selection(
    model: Model,
    criterion: str = "aic",
    steps: int = 5,
    *,
    keep: Sequence[str] = (),
    seed: int = 0,
    cov_type: str = "hessian",
    runner: Runner | None = None,
) -> Comparison:
    """Add the covariate that most lowers `criterion`, until none does. Each row is named for the one it adds.

    The p-values take no account of the selection, so they are too small for the chosen covariates.
    """
    runner, remaining = runner or Runner(), _candidates(model, keep)
    one_of("criterion", criterion, ("aic", "bic"))
    steps, search = whole_number("steps", steps, 1, MAX_COVARIATES), runner.search(seed)
    chosen, skipped = _fit_all({NO_COVARIATE: _with_only(model, (*keep,))}, cov_type, search, runner)
    while chosen and remaining and len(chosen) <= steps:
        current = list(chosen.values())[-1]
        jobs = {name: _with_only(model, (*current.data.covariate_names, name)) for name in remaining}
        results, refused = _fit_all(jobs, cov_type, search, runner)
        skipped |= refused
        scores = {name: getattr(result, criterion) for name, result in results.items() if result.converged}
        if not scores or min(scores.values()) >= getattr(current, criterion):
            break
        best = min(scores, key=scores.__getitem__)
        chosen[best], remaining = results[best], [name for name in results if name != best]
    rows = {name: _covariate_row(result, name) for name, result in chosen.items()}
    return _comparison(rows, "added", chosen, skipped)
