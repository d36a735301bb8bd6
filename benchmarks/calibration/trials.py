"""What is recorded of one simulated series. Each trial keeps to one thread."""

import re
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.calibration.designs import DESIGNS, risk
from mspllar import MSPLLAR, BayesResult, Parameters, Result, simulate
from mspllar.analysis.fitted import Analysis, analyse
from mspllar.analysis.inputs import Inputs
from mspllar.analysis.outlook import look_ahead
from mspllar.analysis.plan import Plan
from mspllar.analysis.scenario_paths import ScenarioPaths
from mspllar.analysis.series import OWN, CountSeries, span_of
from mspllar.analysis.settings import first_settings
from mspllar.inference.estimator import Estimator, Search
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.sections.effects.average import average_covariates, average_echo, sources_finding
from mspllar.sections.forecast.counts import contagion_finding
from mspllar.sources.catalogue import Covariate
from mspllar.sources.examples import EXAMPLES
from mspllar.studies import Runner, weigh_evidence
from mspllar.studies.replication import CASES
from mspllar.studies.weighing import LEANING, SURE

COVERAGE_PERIODS, ECHO_PERIODS = 200, 24
_ECHO_PATHS, _ECHO_RUN_IN = 400_000, 150


def fit(model: MSPLLAR, estimator: str) -> Result:
    return Estimator(Search(workers=1), kind=estimator).fit(model)


def verdict(design: str, seed: int) -> dict[str, float]:
    model = DESIGNS[design].model(list(DESIGNS).index(design), seed)
    evidence = weigh_evidence(model, other_priors=False, runner=Runner(workers=1))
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


def first_visit(counts: pd.Series, covariate: pd.Series | None = None) -> Analysis:
    """As the dashboard opens an upload, with the evidence weighed."""
    series = CountSeries(OWN, "Simulated", "", counts, span_of(counts.index))
    columns = {} if covariate is None else {"file:x": Covariate("file:x", "x", "", covariate, "", "")}
    analysis = analyse(Inputs(series, columns, first_settings(series).with_keys(list(columns))))
    analysis.keep(analysis.weigh(Runner(workers=1), other_priors=False))
    return analysis


@cache
def simulated_echo(truth: Parameters) -> float:
    """The true echo of steady contagion: the mean gap between paths with and without one extra count."""
    generator, (d,), (a,), (b,) = np.random.default_rng(0), truth.d, truth.a, truth.b
    eta, counts, total = np.zeros(_ECHO_PATHS), np.ones(_ECHO_PATHS), 0.0
    for _ in range(_ECHO_RUN_IN):
        eta = d + a * eta + b * np.log1p(counts)
        counts = generator.poisson(np.exp(eta))
    raised, more = eta, counts + 1
    for _ in range(ECHO_PERIODS):
        eta, raised = d + a * eta + b * np.log1p(counts), d + a * raised + b * np.log1p(more)
        counts, gaps = generator.poisson(np.exp(eta)), np.exp(raised) - np.exp(eta)
        more, total = counts + generator.poisson(gaps.clip(0)), total + gaps.mean()
    return float(total)


def averaged_claims(design: str, seed: int) -> dict[str, float]:
    """What Effects and Forecast say of a series, and then of a persistent covariate that does nothing."""
    data = DESIGNS[design].model(list(DESIGNS).index(design), seed).data
    counts, idle = pd.Series(data.counts, data.index), risk(np.random.default_rng(seed), len(data.counts), 1.0, 0.93)
    plain, with_idle = first_visit(counts), first_visit(counts, pd.Series(idle, data.index))
    evidence, truth = plain.found[-1], DESIGNS[design].truth
    true_echo = 0.0 if truth is None else simulated_echo(truth)
    linearised = 0.0 if truth is None else MSPLLAR(counts, k_regimes=1).evaluate(truth).echo(ECHO_PERIODS).estimate[1]
    echo, ahead = evidence.echo(ECHO_PERIODS).iloc[0], look_ahead(ScenarioPaths(plain, Plan()))
    return {
        "echo": average_echo(plain, evidence, ECHO_PERIODS).startswith("One extra is followed"),
        "covered": echo.lower <= true_echo <= echo.upper,
        "linearised": echo.lower <= linearised <= echo.upper,
        "risk": bool(re.search(r"a hidden risk (accounts )?for \d", sources_finding(plain, evidence))),
        "capital": "understates" in contagion_finding(ahead),
        "idle": "goes with" in average_covariates(with_idle, with_idle.found[-1])[0],
    }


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
