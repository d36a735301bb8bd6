"""The sentence that each view leads with, computed from the result. All are plain text."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mspllar.analysis.assembly import Analysis, Inputs
from mspllar.analysis.labels import Labels, during, p_text, span_text
from mspllar.model import SIGNIFICANCE, Prediction, Result, autocorrelations
from mspllar.sources.frequency import period_label
from mspllar.text import capitalised, listed, plural

_OFFSETTING = 1.5


def regimes_named(regimes: list[int]) -> str:
    return f"regime{'s' if len(regimes) > 1 else ''} {listed(regimes)}"


def contagion(result: Result, labels: Labels) -> str:
    tests = result.contagion_test()
    if tests.empty:
        return "This model has no contagion term, so it cannot say whether one event leads to the next."
    if tests.p_value.isna().all():
        return "Contagion cannot be tested, because this fit has no standard errors for it."
    if result.k_regimes == 1:
        evidence = f"(b = {tests.b[1]:.2f}, {p_text(tests.p_value[1])})"
        return (
            f"Contagion is present {evidence}." if tests.contagion[1] else f"There is no sign of contagion {evidence}."
        )
    present, untested = list(tests.index[tests.contagion]), list(tests.index[tests.p_value.isna()])
    absent = [regime for regime in tests.index if regime not in present + untested]
    caveat = f" It cannot be tested in {regimes_named(untested)}." if untested else ""
    if not present:
        return f"There is no sign of contagion in {regimes_named(absent)}.{caveat}"
    if len(present) == result.k_regimes:
        return f"Contagion is present in {'both' if len(present) == 2 else 'all'} regimes."
    share = result.regimes.isin(present).mean()
    held = f"{regimes_named(present)}, which held in {share:.0%} of {labels.period}s"
    rest = f"; there is no sign of it in {regimes_named(absent)}" if absent else ""
    return f"Contagion is present in {held}{rest}.{caveat}"


def damping(result: Result) -> str:
    """Explains a small two-sided p-value beside a verdict of no contagion."""
    tests = result.contagion_test()
    regimes = list(tests.index[(tests.b < 0) & (tests.p_two_sided < SIGNIFICANCE)])
    where = f"In {regimes_named(regimes)}, " if result.k_regimes > 1 else ""
    return (
        f"{where}b is significantly below zero: a high count lowers the next, the opposite of contagion."
        if regimes
        else ""
    )


def covariate_effect(result: Result, labels: Labels, key: str) -> str:
    names = result.labels_of(key)
    effects, p_values = result.params[names].to_numpy(), result.pvalues[names].to_numpy()
    if np.isnan(p_values).all():
        return f"The effect of {labels.term(key)} cannot be tested in this fit."
    clauses = []
    for word, sign in (("more", 1), ("fewer", -1)):
        regimes = (np.flatnonzero((p_values < SIGNIFICANCE) & (sign * effects > 0)) + 1).tolist()
        if regimes:
            clauses.append(f"{word} {labels.noun}" + (f" in {regimes_named(regimes)}" if result.k_regimes > 1 else ""))
    if not clauses:
        return f"{labels.term(key)}: no significant effect."
    return f"{labels.term(key)}: higher values go with {listed(clauses)}."


def covariates(analysis: Analysis) -> str:
    settings, result, labels = analysis.inputs.settings, analysis.result, analysis.labels
    if not settings.keys:
        return "The model has no covariates, so it cannot yet credit the economy with any of the clustering."
    if len(settings.keys) == 1:
        return covariate_effect(result, labels, settings.keys[0])
    significant = [
        labels.term(key) for key in settings.keys if (result.pvalues[result.labels_of(key)] < SIGNIFICANCE).any()
    ]
    if not significant:
        return f"None of the {len(settings.keys)} covariates has a significant effect."
    return f"Significant in at least one regime: {'; '.join(significant)} ({len(significant)} of {len(settings.keys)})."


def current_regime(result: Result) -> str:
    last, spell = result.filtered_probabilities.iloc[-1], result.episodes().iloc[-1]
    return (
        f"{capitalised(during(last.name))} the series was most likely in regime {last.idxmax()} "
        f"(probability {last.max():.0%}), where it had been since {period_label(spell.start)}."
    )


def series(counts: pd.Series, labels: Labels) -> str:
    total = f"{counts.sum():,.0f} {labels.noun} in {plural(int(counts.count()), labels.period)}"
    opening = f"{total}, {span_text(counts.index[0], counts.index[-1])}"
    if counts.nunique() < 2:
        return f"{opening}. The counts do not vary."
    return (
        f"{opening}. The variance is {counts.var() / counts.mean():,.1f} times the mean (1 for independent Poisson "
        f"counts), and the correlation from one {labels.period} to the next is {autocorrelations(counts).iloc[0]:.2f}."
    )


def sample(inputs: Inputs) -> str:
    index, number = inputs.sample.counts.index, len(inputs.settings.keys)
    covered = f"{plural(len(index), inputs.labels.period)}, {span_text(index[0], index[-1])}"
    if number == 0:
        return f"The model has no covariates. Add one below to explain the {covered}."
    return f"The model has {plural(number, 'covariate')}, and its sample is the {covered}."


def estimates(result: Result, labels: Labels) -> str:
    table = result.regime_table()
    if result.k_regimes == 1:
        return f"With one regime the persistence (a + b) is {table.persistence[1]:.2f}. {contagion(result, labels)}"
    clauses = [
        f"regime {regime} averages {row.mean_count:,.1f} and "
        + (f"lasts about {plural(round(row.duration), labels.period)}" if np.isfinite(row.duration) else "never ends")
        for regime, row in table.iterrows()
    ]
    clauses[0] = clauses[0].replace(" and ", f" {labels.noun} a {labels.period} and ", 1)
    return f"{capitalised('; '.join(clauses))}."


def predictor_name(result: Result) -> str:
    name = "intensity" if result.data.exposure is None else "rate"
    return f"log-{name}" if result.specification.link == "log" else name


def decomposition(result: Result) -> str:
    swings, moved = result.decompose().std(), predictor_name(result)
    if not result.data.covariate_names:
        return (
            f"With no covariate in the model, only contagion (standard deviation {swings.contagion:.2f}) and the "
            f"level ({swings.level:.2f}) move the {moved}."
        )
    parts = {"contagion": swings.contagion, "systematic risk": swings.systematic}
    larger, smaller = sorted(parts, key=parts.__getitem__, reverse=True)
    return (
        f"{capitalised(larger)} moves the {moved} more than {smaller} does: a standard deviation of "
        f"{parts[larger]:.2f} against {parts[smaller]:.2f}."
    )


def offsetting(result: Result) -> str:
    """A caution for when the parts of the decomposition are much larger than their sum."""
    swings = result.decompose().std()
    if swings.max() <= _OFFSETTING * swings.total:
        return ""
    return (
        f"Read the sizes with care: the total's standard deviation is only {swings.total:.2f}, so the parts largely "
        "cancel. They pile up, or zigzag, in a regime whose feedback (a) is near 1 or -1."
    ) + (" One regime gives a plainer split." if result.k_regimes > 1 else "")


def diagnostics(analysis: Analysis) -> str:
    checks = analysis.diagnostics.checks
    failed = [check.name.split(" (")[0].lower() for check in checks if not check.passed]
    if not failed:
        return f"The predictions pass all {len(checks)} checks at the 5% level."
    return f"The predictions fail {len(failed)} of {len(checks)} checks at the 5% level: {listed(failed)}."


def residuals(result: Result, kind: Prediction) -> str:
    opening = f"The mean squared residual is {result.mean_squared_error(kind):,.2f}"
    if result.k_regimes == 1:
        return f"{opening}; near 1 is as the model expects."
    if kind != "one_step":
        return f"{opening}. The model expects 1 or a little less, since these predictions have seen the counts."
    expected = (result.one_step_distribution().variance() / result.variance(kind).clip(lower=1e-100)).mean()
    return f"{opening}. The model expects {expected:,.2f}: 1 within a regime, and the rest from not knowing which."


def approximation(result: Result) -> str:
    """May raise InputError for a series too long for the exact method."""
    if not result.specification.path_dependent:
        return "With one regime or no feedback the likelihood needs no approximation: it is exact."
    exact = result.exact
    if result.specification.method == "exact":
        return f"This is the exact likelihood: refining to {exact.bins:,} bins moved it by {exact.change:.1g}."
    gap = result.llf - exact.llf
    return (
        f"At these estimates the approximate log-likelihood is {result.llf:,.2f} and the exact one {exact.llf:,.2f}: "
        f"the approximation is {abs(gap):.2f} too {'high' if gap > 0 else 'low'}, or {2 * abs(gap):.1f} points of AIC."
    )


def credits(sources: Mapping[str, str]) -> str:
    """Each source once, after the titles of what came from it."""
    titles: dict[str, list[str]] = {}
    for title, source in sources.items():
        titles.setdefault(source, []).append(title)
    return " ".join(f"{listed(names)}: {source}." for source, names in titles.items())


def search_health(result: Result) -> str:
    estimate = result.estimate
    state = "The search converged" if result.converged else "The search did not converge"
    if estimate is None:
        return f"{state}."
    return f"{state}, and {estimate.starts_at_best} of {plural(estimate.starts, 'start')} reached this log-likelihood."
