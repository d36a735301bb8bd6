"""Which covariates matter, once hidden risks, contagion and a trend are allowed for."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import pandas as pd
from scipy.special import logsumexp

from mspllar.errors import InputError
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.models.fit import model_of
from mspllar.models.mspllar import MSPLLAR
from mspllar.models.switching import Result
from mspllar.studies.comparison import NO_COVARIATE, candidates_of
from mspllar.studies.evidence import weigh_evidence
from mspllar.studies.runner import Runner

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
