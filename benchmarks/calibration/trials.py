"""What is recorded of one simulated series. Each trial keeps to one thread."""

import numpy as np
import pandas as pd

from benchmarks.calibration.designs import DESIGNS, risk
from mspllar import MSPLLAR, BayesResult, Result, simulate
from mspllar.inference import Estimator, Search
from mspllar.models import SIGNIFICANCE
from mspllar.sources.examples import EXAMPLES
from mspllar.studies import Runner, weigh_evidence
from mspllar.studies.replication import CASES
from mspllar.studies.verdict import LEANING, SURE

COVERAGE_PERIODS = 200


def fit(model: MSPLLAR, estimator: str) -> Result:
    return Estimator(Search(workers=1), kind=estimator).fit(model)


def verdict(design: str, seed: int) -> dict[str, float]:
    model = DESIGNS[design].model(list(DESIGNS).index(design), seed)
    evidence = weigh_evidence(model, runner=Runner(workers=1))
    return {
        "wald": fit(model, "ml").contagion_test().contagion.any(),
        "probability": evidence.contagion,
        "sure": evidence.contagion > SURE,
        "leaning": evidence.contagion > LEANING,
        "against": evidence.contagion < 1 - LEANING,
        "confined": evidence.some_regimes_only > 0.5,
        "unconverged": not evidence.converged,
    }


def coverage(case: int, seed: int) -> pd.DataFrame:
    """By parameter. A fit's regimes are matched to the true ones by when they hold."""
    simulated = simulate(CASES[case], COVERAGE_PERIODS, seed=(case, seed))
    model, columns = MSPLLAR(simulated["count"]), {}
    truth = model.evaluate(CASES[case]).params
    for estimator in ("bayes", "ml"):
        result = fit(model, estimator)
        agreement = result.smoothed_probabilities.to_numpy()[np.arange(COVERAGE_PERIODS), simulated.regime - 1].mean()
        ends = (result if agreement >= 0.5 else result.renumbered((2, 1))).conf_int()
        columns[f"{estimator} width"] = ends.upper - ends.lower
        covered = (ends.lower <= truth) & (truth <= ends.upper)
        columns[f"{estimator} coverage"] = covered.astype(float).where(ends.lower.notna())
    return pd.DataFrame(columns).loc[[*model.param_names, "delta[1]"]]


def idle_covariate(design: str, seed: int) -> dict[str, bool]:
    """Whether a persistent covariate that does nothing is credited with an effect, or with one that differs."""
    counts = DESIGNS[design].model(list(DESIGNS).index(design), seed).data.counts
    model, claims = MSPLLAR(counts, risk(np.random.default_rng(seed), len(counts), 1.0, 0.93)), {}
    for estimator in ("bayes", "ml"):
        result = fit(model, estimator)
        claims[f"{estimator} effect"] = (result.covariate_effects().p_value < SIGNIFICANCE).any()
        claims[f"{estimator} difference"] = (result.effect_differences().p_value < SIGNIFICANCE).any()
    return claims


def ten_years(example: str, first: int, family: str, estimator: str) -> dict[str, float]:
    """The year after a ten-year window of real counts, against the window's largest count."""
    counts = EXAMPLES[example].load()[str(first) : str(first + 9)]
    result = fit(MSPLLAR(counts).with_options(family=family), estimator)
    forecast = result.predictive(12, warn=False)
    return {
        "mean": forecast.mean.max() / counts.max(),
        "warned": bool(forecast.warnings),
        "unconverged": isinstance(result, BayesResult) and not result.converged,
    }
