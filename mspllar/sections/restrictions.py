"""Tests of restrictions on the chosen model, and of its last regime."""

import re

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import bdtrc

from mspllar.analysis.fitted import Analysis, regimes_in_doubt
from mspllar.analysis.labels import ESTIMATOR_WORDS, p_text
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.models.mspllar import MSPLLAR
from mspllar.models.switching import Result
from mspllar.sections.blocks import Blocks, Chart, Text
from mspllar.sections.canvas import GREY, PURPLE, axis, bars, figure, rule
from mspllar.sections.effects.switching import wald_caution
from mspllar.sources.catalogue import FILE_PREFIX
from mspllar.studies.likelihood_ratios import RegimeTest, RestrictionTest
from mspllar.text import amount, plural

_ENOUGH_SERIES = 90


def constant_regime(analysis: Analysis) -> MSPLLAR | None:
    """The model in which regime 1 keeps the intensity that it inherits; None if this one has no such form."""
    model = analysis.inputs.model
    specification = model.specification
    idle = [*model.specification.lag_names, "d", *model.data.exog_names]
    shares = set(specification.shared) & {"a", "b", "beta", *idle}
    if model.k_regimes == 1 or specification.link != "log" or not specification.feedback or shares:
        return None
    # Such a regime has no long-run level for the recursion to start from.
    return model.with_options(init="first", fixed={"a[1]": 1.0} | {f"{term}[1]": 0.0 for term in idle})


def example_restriction(result: Result) -> str:
    """A restriction that suits this model."""
    term = next(iter([*result.data.exog_names, *result.specification.lag_names, "d"]))
    labels = result.labels_of(term)
    return f"{labels[0]} = {labels[1] if len(labels) > 1 and term not in result.specification.shared else 0}"


def _as_labelled(result: Result, restrictions: str) -> str:
    """A file's column may be named without its prefix, or copied from a page with the joiner that `plain` adds."""
    text = restrictions.replace("\u2060", "")
    labels = list(result.params.index)
    known = {label.replace(FILE_PREFIX, ""): label for label in labels} | {label: label for label in labels}
    pattern = "|".join(map(re.escape, sorted(known, key=len, reverse=True)))
    return re.sub(rf"(?<![\w:.])(?:{pattern})", lambda found: known[found[0]], text)


def restriction_finding(result: Result, restrictions: str) -> str:
    test = result.wald_test(_as_labelled(result, restrictions))
    against = test.pvalue < SIGNIFICANCE
    them = "this restriction" if test.df == 1 else f"these {test.df} restrictions"
    basis = ESTIMATOR_WORDS[result.estimator].test.format(amount(test.statistic, 2), plural(test.df, "degree"))
    figures = f"{basis}, {p_text(test.pvalue)}"
    if against and regimes_in_doubt(result):
        return (
            f"The Wald test rejects {them} ({figures}), but that settles nothing: BIC prefers one regime, and the test "
            "then rejects far too often. Try the Bayesian estimator."
        )
    if against:
        return f"In this model the data speak against {them} ({figures}).{wald_caution(result)}"
    return f"The data do not speak against {them} ({figures}). That is no proof."


def _too_few(test: RegimeTest | RestrictionTest) -> bool:
    """Whether a test was cut short before it had the chance to reject."""
    reached = int((test.simulated >= test.statistic).sum())
    could_still_reject = reached == 0 or bdtrc(reached - 1, len(test.simulated), SIGNIFICANCE) > SIGNIFICANCE
    return test.p_value > SIGNIFICANCE and len(test.simulated) < _ENOUGH_SERIES and bool(could_still_reject)


def _reaching(test: RegimeTest | RestrictionTest, simulated_with: str) -> str:
    failures = f" A further {test.failed:,} could not be fitted." if test.failed else ""
    return (
        f"{(test.simulated >= test.statistic).sum():,} of {len(test.simulated):,} series simulated with "
        f"{simulated_with} reached the observed likelihood ratio of {amount(test.statistic, 1)}.{failures}"
    )


def regime_test_finding(test: RegimeTest) -> str:
    step = f"from {test.k_regimes - 1} to {test.k_regimes} regimes"
    gain = "more" if test.p_value <= SIGNIFICANCE else "no more"
    verdict = f"Going {step} gains {gain} than chance would ({p_text(test.p_value)})"
    if _too_few(test):
        verdict = f"Too few series were simulated to judge going {step}"
    return f"{verdict}: {_reaching(test, plural(test.k_regimes - 1, 'regime'))}"


def restriction_test_finding(test: RestrictionTest, claim: str) -> str:
    """`claim` is such as "the fixed values"."""
    speak = "speak" if test.p_value <= SIGNIFICANCE else "do not speak"
    verdict = f"The data {speak} against {claim} ({p_text(test.p_value)})"
    if _too_few(test):
        verdict = f"Too few series were simulated to judge {claim}"
    sound = test.free.converged and test.restricted.converged
    return f"{verdict}: {_reaching(test, 'that restriction')}" + (
        "" if sound else " One of the two fits did not converge, so do not rely on this."
    )


def histogram(values: np.ndarray, edges: np.ndarray) -> pd.Series:
    return pd.Series(np.histogram(values, edges)[0], (edges[1:] + edges[:-1]) / 2)


def likelihood_ratio_chart(test: RegimeTest | RestrictionTest, simulated: str) -> go.Figure:
    top = 1.05 * max(test.simulated.max(), test.statistic, 1)
    trace = bars(histogram(test.simulated, np.linspace(0, top, 36)), simulated, GREY)
    seen = rule(test.statistic, "x", PURPLE, "solid") | {"name": "Observed", "showlegend": True}
    x_axis = axis("Likelihood ratio: twice the gain in log-likelihood", range=[0, top], hoverformat=".1f")
    return figure(
        [trace], 280, xaxis=x_axis, yaxis=axis("Simulated series"), shapes=[seen], bargap=0.05, showlegend=True
    )


def simulated_test(finding: str, test: RegimeTest | RestrictionTest, simulated: str) -> Blocks:
    yield Text(finding)
    yield Chart(f"Likelihood ratios: {simulated.lower()}", likelihood_ratio_chart, test, simulated)
