"""Models side by side on one sample: by number of regimes, and by covariates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from mspllar.errors import InputError, one_of, whole_number
from mspllar.inference.estimator import Estimator
from mspllar.inference.parametrisation import ParameterName
from mspllar.limits import MAX_COVARIATES, MAX_REGIMES
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.models.fit import model_of
from mspllar.models.mspllar import MSPLLAR
from mspllar.models.switching import Result
from mspllar.studies.evidence import weigh_evidence
from mspllar.studies.runner import Runner
from mspllar.text import plural

NO_COVARIATE = ""


@dataclass(frozen=True, eq=False)
class Comparison:
    """A row of `table` and an entry of `results` per model, or in `skipped` the reason it cannot be fitted."""

    table: pd.DataFrame
    results: Mapping[Any, Result]
    skipped: Mapping[Any, str]

    def __repr__(self) -> str:
        return f"<Comparison: {plural(len(self.results), 'model')} fitted, {len(self.skipped)} skipped; see .table>"


def _fit_or_reason(estimator: Estimator, model: MSPLLAR) -> Result | str:
    try:
        return estimator.fit(model)
    except InputError as error:
        return str(error)


def _fit_all(
    jobs: Mapping[Any, MSPLLAR], estimator: Estimator, runner: Runner
) -> tuple[dict[Any, Result], dict[Any, str]]:
    task = partial(_fit_or_reason, estimator)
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
    measures = {name: getattr(result, name) for name in ("llf", "mse", "aic", "bic", "converged")}
    return {"parameters": result.k_params, "df": result.df_resid} | measures


def _covariate_row(result: Result, covariate: str) -> dict[str, Any]:
    row = _fit_measures(result)
    tests = result.contagion_test(SIGNIFICANCE)
    for regime in range(1, result.k_regimes + 1):
        name = str(ParameterName(covariate, (regime,)))
        row[f"effect_{regime}"] = result.params.get(name, np.nan)
        row[f"effect_p_{regime}"] = result.pvalues.get(name, np.nan)
        row[f"contagion_p_{regime}"] = tests.p_value.get(regime, np.nan)
    return row


def compare_regimes(
    model: MSPLLAR | Result, up_to: int = 3, *, seed: int = 0, cov_type: str = "hessian", runner: Runner | None = None
) -> Comparison:
    """Fit a model with each number of regimes, and no fixed values.

    Parameters
    ----------
    model : MSPLLAR or Result
        A model, or a result of it.
    up_to : int, default 3
        The most regimes. None of these models has fixed values or a hidden risk.
    seed : int, default 0
        As for `MSPLLAR.fit`.
    cov_type : str, default "hessian"
        As for `MSPLLAR.fit`.
    runner : Runner, optional
        Where to run, and how to follow or stop the study.

    Returns
    -------
    Comparison
        Its `table` has a row for each number of regimes.

    Examples
    --------
    >>> compare_regimes(MSPLLAR(defaults), up_to=2).table.aic.round().tolist()
    [1468.0, 1449.0]
    """
    runner = runner or Runner()
    up_to = whole_number("up_to", up_to, 1, MAX_REGIMES)
    jobs = {k: model_of(model).with_options(k_regimes=k, fixed=(), frailty="none") for k in range(1, up_to + 1)}
    estimator = runner.estimator(seed, cov_type, inside_task=False)
    results = dict[int, Result]()
    skipped = dict[int, str]()
    for k, job in jobs.items():  # each search starts from the one before, so the cores are better spent within it
        fitted, refused = _fit_all({k: job}, estimator, runner.counting(1, up_to, k - 1))
        results = results | fitted
        skipped = skipped | refused
    return _comparison({k: _fit_measures(result) for k, result in results.items()}, "regimes", results, skipped)


def candidates_of(model: MSPLLAR, keep: Sequence[str]) -> list[str]:
    for name in keep:
        one_of("Each covariate to keep", name, model.data.exog_names)
    candidates = [name for name in model.data.exog_names if name not in keep]
    if not candidates:
        raise InputError("There are no covariates to compare. Give the candidates as the model's exog.")
    return candidates


def _as_chosen(given: MSPLLAR | Result) -> MSPLLAR:
    """Marked, so that a backtest can say that the choice has seen its test period."""
    model = copy(model_of(given))
    model.chosen_through = model.data.index[-1]
    return model


def screen_covariates(
    model: MSPLLAR | Result,
    *,
    keep: Sequence[str] = (),
    seed: int = 0,
    cov_type: str = "hessian",
    runner: Runner | None = None,
) -> Comparison:
    """The paper's table: a model with each of its covariates alone, by maximum likelihood.

    Its p-values claim far too much. To judge covariates, use `weigh_covariates`.

    Parameters
    ----------
    model : MSPLLAR or Result
        A model whose `exog` holds the candidates, or a result of it.
    keep : list of str, optional
        Covariates that stay in every row.
    seed : int, default 0
        As for `MSPLLAR.fit`.
    cov_type : str, default "hessian"
        As for `MSPLLAR.fit`.
    runner : Runner, optional
        Where to run, and how to follow or stop the study.

    Returns
    -------
    Comparison
        Its `table` has a row for each covariate. The row named "" has none.

    Examples
    --------
    >>> screen_covariates(MSPLLAR(defaults, spread, k_regimes=1)).table.aic.round().to_dict()
    {'': 1468.0, 'spread': 1462.0}
    """
    runner = runner or Runner()
    model = _as_chosen(model)
    jobs = {NO_COVARIATE: model.with_covariates((*keep,))}
    jobs |= {name: model.with_covariates((*keep, name)) for name in candidates_of(model, keep)}
    results, skipped = _fit_all(jobs, runner.estimator(seed, cov_type), runner)
    rows = {name: _covariate_row(result, name) for name, result in results.items()}
    return _comparison(rows, "covariate", results, skipped)


def forward_selection(
    model: MSPLLAR | Result,
    criterion: Literal["aic", "bic"] = "aic",
    steps: int = 5,
    *,
    keep: Sequence[str] = (),
    seed: int = 0,
    cov_type: str = "hessian",
    runner: Runner | None = None,
) -> Comparison:
    """Add the covariate that most lowers `criterion`, until none does.

    The p-values take no account of the selection, so they are too small for the chosen covariates.

    Parameters
    ----------
    model : MSPLLAR or Result
        As for `screen_covariates`.
    keep : list of str, optional
        As for `screen_covariates`.
    criterion : {"aic", "bic"}, default "aic"
        "aic" or "bic".
    steps : int, default 5
        The most covariates to add.
    seed : int, default 0
        As for `MSPLLAR.fit`.
    cov_type : str, default "hessian"
        As for `MSPLLAR.fit`.
    runner : Runner, optional
        Where to run, and how to follow or stop the study.

    Returns
    -------
    Comparison
        Each row of its `table` is named for the covariate that it adds.

    Examples
    --------
    >>> forward_selection(MSPLLAR(defaults, spread, k_regimes=1, lags=(), feedback=False)).table.aic.round().to_dict()
    {'': 1863.0, 'spread': 1791.0}
    """
    runner = runner or Runner()
    model = _as_chosen(model)
    remaining = candidates_of(model, keep)
    one_of("criterion", criterion, ("aic", "bic"))
    steps = whole_number("steps", steps, 1, MAX_COVARIATES)
    estimator = runner.estimator(seed, cov_type)
    chosen, skipped = _fit_all({NO_COVARIATE: model.with_covariates((*keep,))}, estimator, runner)
    while chosen and remaining and len(chosen) <= steps:
        current = list(chosen.values())[-1]
        jobs = {name: model.with_covariates((*current.data.exog_names, name)) for name in remaining}
        results, refused = _fit_all(jobs, estimator, runner)
        skipped |= refused
        scores = {name: getattr(result, criterion) for name, result in results.items() if result.converged}
        if not scores or min(scores.values()) >= getattr(current, criterion):
            break
        best = min(scores, key=scores.__getitem__)
        chosen[best] = results[best]
        remaining = [name for name in results if name != best]
    rows = {name: _covariate_row(result, name) for name, result in chosen.items()}
    return _comparison(rows, "added", chosen, skipped)


_COLUMNS = ["log_evidence", "estimate", "lower", "upper", "p_value"]


def _weighed(model: MSPLLAR, keep: Sequence[str], seed: int, runner: Runner, name: str) -> dict[str, float]:
    """Empty if there is no verdict."""
    alone = model.with_covariates((*keep, name) if name else keep)
    try:
        evidence = weigh_evidence(alone, seed, other_priors=False, runner=runner)
    except InputError:
        if name:
            return {}
        raise
    if not evidence.converged:
        return {}
    overall = {"log_evidence": logsumexp(evidence.table.log_evidence, b=evidence.table.prior)}
    return overall | evidence.covariate_effects().loc[name].to_dict() if name else overall


def weigh_covariates(
    model: MSPLLAR | Result, *, keep: Sequence[str] = (), seed: int = 0, runner: Runner | None = None
) -> pd.DataFrame:
    """Judge each of a model's covariates alone, by the average over the explanations of `weigh_evidence`.

    Parameters
    ----------
    model : MSPLLAR or Result
        A model whose `exog` holds the candidates, or a result of it.
    keep : list of str, optional
        Covariates that stay in every row.
    seed : int, default 0
        As for `weigh_evidence`.
    runner : Runner, optional
        Where to run, and how to follow or stop the study.

    Returns
    -------
    DataFrame
        By covariate, the best first. Its gain is what it adds to the log evidence. The estimate, lower, upper and
        p_value are those of `Evidence.covariate_effects`. It is clear if its p-value is under 5% divided by the number
        of candidates. A covariate that gets no verdict has NaN.

    Examples
    --------
    >>> weigh_covariates(MSPLLAR(defaults, spread)).clear.to_dict()
    {'spread': True}
    """
    runner = runner or Runner()
    model = model_of(model)
    names = candidates_of(model, keep)
    task = partial(_weighed, model, keep, seed, Runner(memo=runner.memo))
    table = pd.DataFrame(runner.map(task, [NO_COVARIATE, *names]), [NO_COVARIATE, *names], _COLUMNS, dtype=float)
    log_evidence = table.pop("log_evidence")
    table.insert(0, "gain", log_evidence - log_evidence[NO_COVARIATE])
    table["clear"] = table.p_value < SIGNIFICANCE / len(names)
    return table.loc[names].sort_values("gain", ascending=False).rename_axis("covariate")
