"""The sentence that each view leads with, computed from the result. All are plain text."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mspllar.analysis.computing.assembly import Analysis, Inputs
from mspllar.analysis.sentences.regime_sentences import fixed_in
from mspllar.analysis.state.settings import OVERDISPERSED, is_short
from mspllar.analysis.words.digits import signed, two_digits
from mspllar.analysis.words.labels import Labels, during, span_text
from mspllar.analysis.words.regime_names import CLEAR, clear_regimes, regime_phrase
from mspllar.models.diagnostics import autocorrelations
from mspllar.models.fit import Fit, Prediction
from mspllar.models.switching import FEWEST_VISITS, Result
from mspllar.sources.frequency import period_label
from mspllar.text import amount, capitalised, chance, listed, plural


def wald_test(result: Result) -> str:
    """What the paper's test finds in a maximum-likelihood fit. It is no verdict, so it speaks of b alone."""
    tests = result.contagion_test()
    if tests.empty:
        return "This model has no contagion term (b) to test."
    fixed = fixed_in(result, result.specification.lag_names)
    groups = {
        "puts b above zero": tests.contagion,
        "does not put b above zero": ~tests.contagion & tests.p_value.notna(),
        "cannot be made, for want of a standard error,": tests.p_value.isna() & ~fixed,
        "is not made, since b is fixed,": fixed,
    }
    clauses = [
        f"{words} in {regime_phrase(result, *tests.index[chosen])}" if result.k_regimes > 1 else words.rstrip(",")
        for words, chosen in groups.items()
        if chosen.any()
    ]
    return f"At the 5% level the test {listed(clauses)}."


def family_choice(inputs: Inputs) -> str:
    """Why a series starts on the negative binomial. It is empty if that is not why it is in use."""
    if inputs.specification.family != "negbin" or not (ratio := inputs.dispersion) > OVERDISPERSED:
        return ""
    return (
        f"This series starts on the negative binomial: from one {inputs.labels.period} to the next its counts vary "
        f"{amount(ratio, 1)} times as much as Poisson counts would, and a Poisson model would mistake that for regimes."
    )


def seasons_choice(inputs: Inputs) -> str:
    """Why a series starts with seasons. It is empty if that is not why they are in use."""
    settings, found = inputs.settings, inputs.series.seasons
    if not any(found) or (settings.harmonics, settings.weekdays) != (found.harmonics, bool(found.weekdays)):
        return ""
    by_year = f"by {inputs.labels.period} of the year" if not found.weekdays else "over the year"
    ways = [*(["by day of the week"] if found.weekdays else []), *([by_year] if found.harmonics else [])]
    return f"This series starts with seasons, since its counts clearly differ {listed(ways)}. They are under Advanced."


def trend_choice(inputs: Inputs) -> str:
    """Why the model has a trend that was not asked for."""
    if inputs.settings.trend is not None or not inputs.has_trend:
        return ""
    return "A covariate trends, so the model also has a trend of its own. The covariate is then judged by its swings."


def first_choices(inputs: Inputs) -> str:
    chosen = inputs.settings.specification
    is_forced = chosen.k_regimes == 1 and is_short(inputs.series, chosen.family)
    regimes = "The series is too short for two regimes, so the model has one." * is_forced
    return " ".join(filter(None, [family_choice(inputs), seasons_choice(inputs), trend_choice(inputs), regimes]))


def needless_regimes(analysis: Analysis) -> list[str]:
    """A warning, or none."""
    warning = (
        f"BIC prefers one regime to these {analysis.result.k_regimes}, so they may describe nothing but chance. "
        "Check what is said of them against a fit with one regime."
    )
    return [warning] if analysis.one_regime_suffices else []


def _roughly(probability: float) -> str:
    """No threshold hangs on a regime's probability, so it needs no decimal near 95%."""
    return chance(probability) if probability > 0.99 else f"{probability:.0%}"


def how_clear(result: Result, labels: Labels) -> str:
    if result.k_regimes == 1:
        return ""
    clear = clear_regimes(result.smoothed_probabilities)
    found = sorted({*clear} - {0})
    if not found:
        return f"No regime is clear in any {labels.period}: none passes {CLEAR:.0%}. The counts may have just one."
    share = f"{(clear > 0).sum():,} of the {plural(len(clear), labels.period)}"
    if len(found) == 1:
        return f"Only {regime_phrase(result, *found)} is ever clear, with a probability over {CLEAR:.0%} in {share}."
    return f"A regime is clear, with a probability over {CLEAR:.0%}, in {share}."


def current_regime(result: Result) -> str:
    if result.k_regimes == 1:
        return ""
    last, spell = result.filtered_probabilities.iloc[-1], result.episodes().iloc[-1]
    likeliest = f"{regime_phrase(result, last.idxmax())} with probability {_roughly(last.max())}"
    if last.max() <= CLEAR:
        return f"The model cannot tell which regime held {during(last.name)}: the likeliest is {likeliest}."
    return (
        f"{capitalised(during(last.name))} the model puts the series in {likeliest}. That has been the most probable "
        f"regime since {period_label(spell.start)}."
    )


def viterbi(result: Result, labels: Labels) -> str:
    if result.k_regimes == 1:
        return ""
    differing = int((result.viterbi() != result.regimes).sum())
    exactness = "Without feedback it is exact."
    if result.specification.feedback:
        exactness = (
            "Feedback makes it approximate: of the paths whose intensities are close, only the best is followed."
        )
    elif result.specification.lags and result.nobs < len(result.data.counts):
        exactness = "It is approximate where a missing count is needed as a lag."
    return (
        f"The Viterbi path is the most probable sequence of regimes as a whole, if the estimates are taken as certain. "
        f"It differs from the most probable regime, judged {labels.period} by {labels.period}, in "
        f"{plural(differing, labels.period)}. {exactness}"
    )


def fixed_values(inputs: Inputs) -> str:
    """In words; empty if there are none."""
    terms, regimes = inputs.model.terms, inputs.specification.k_regimes
    return "; ".join(
        f"{inputs.labels.parameter(terms[label], regimes)} = {value:g}" for label, value in inputs.specification.fixed
    )


def series(counts: pd.Series, labels: Labels) -> str:
    total = f"{amount(counts.sum())} {labels.noun} in {plural(int(counts.count()), labels.period)}"
    opening = f"{total}, {span_text(counts.index[0], counts.index[-1])}"
    if counts.nunique() < 2:
        return f"{opening}. The counts do not vary."
    return (
        f"{opening}. The variance is {counts.var() / counts.mean():,.1f} times the mean (1 for independent Poisson "
        f"counts), and the correlation from one {labels.period} to the next is "
        f"{signed(autocorrelations(counts).iloc[0], 2)}."
    )


def sample(inputs: Inputs) -> str:
    index, number = inputs.sample.counts.index, len(inputs.settings.keys)
    covered = f"{plural(len(index), inputs.labels.period)}, {span_text(index[0], index[-1])}"
    if number == 0:
        return f"The model has no covariates. Add one below to explain the {covered}."
    return f"The model has {plural(number, 'covariate')}, and its sample is the {covered}."


def _duration(result: Result, regime: int, periods: float, labels: Labels) -> str:
    """With its 95% interval if the chance of staying has one, since a few spells say little of their mean length."""
    sample = len(result.data.counts)
    if not periods <= sample:
        return "is not seen to end"
    lasts = f"lasts about {plural(round(periods), labels.period)}"
    staying = result.conf_int().reindex([f"gamma[{regime},{regime}]"]).iloc[0]
    shortest, longest = (float(f"{end:.2g}") for end in 1 / (1 - staying.clip(upper=1 - 1e-12)))
    if not (shortest <= periods <= longest and round(shortest) < round(longest)):
        return lasts
    return f"{lasts} ({amount(shortest)} {f'to {amount(longest)}' if longest <= sample else 'or more'})"


def estimates(result: Result, labels: Labels) -> str:
    table, visits = result.regime_table(), result.smoothed_probabilities.sum()
    if result.specification.has_hidden_risk:
        factor = amount(np.exp(result.hidden_risk.risk.std()), 2)
        return f"In this model the hidden risk typically multiplies or divides the expected {labels.noun} by {factor}."
    if result.k_regimes == 1:
        return f"With one regime the persistence (a + b) is {two_digits(table.persistence[1])}."
    clauses, unit = [], f" {labels.noun} a {labels.period}"
    for regime, row in table.iterrows():
        if visits[regime] < FEWEST_VISITS:
            clauses.append(f"regime {regime} hardly ever holds")
            continue
        length = _duration(result, regime, row.duration, labels)
        clauses.append(f"{regime_phrase(result, regime)} averages {two_digits(row.mean_count)}{unit} and {length}")
        unit = ""
    return f"In this model {'; '.join(clauses)}."


def predictor_name(result: Result) -> str:
    name = "intensity" if result.data.exposure is None else "rate"
    return f"log-{name}" if result.specification.link == "log" else name


def diagnostics(analysis: Analysis) -> str:
    checks = analysis.checks
    failed = [check.name.split(" (")[0].lower() for check in checks if not check.passed]
    if not failed:
        return f"The predictions pass all {len(checks)} checks at the 5% level."
    return f"The predictions fail {len(failed)} of {len(checks)} checks at the 5% level: {listed(failed)}."


def residuals(result: Fit, kind: Prediction) -> str:
    opening = f"The mean squared residual is {amount(result.mean_squared_error(kind), 2)}"
    if result.k_regimes == 1 and (kind == "one_step" or not result.specification.has_hidden_risk):
        return f"{opening}; near 1 is as the model expects."
    if kind != "one_step":
        return f"{opening}. The model expects 1 or a little less, since these predictions have seen the counts."
    expected = (result.one_step_distribution().variance() / result.variance(kind).clip(lower=1e-100)).mean()
    return (
        f"{opening}. The model expects {amount(expected, 2)}: 1 within a regime, and the rest from not knowing which."
    )


def approximation(result: Result) -> str:
    """May raise InputError for a series too long for the exact method."""
    if result.specification.has_hidden_risk:
        jumps = result.specification.frailty == "jumps"
        how = "followed by its mean and variance alone" if jumps else "integrated out by Laplace's approximation"
        return f"The hidden risk is {how}, so the likelihood is close, and not exact."
    needless, gaps = "With one regime or no feedback the likelihood is exact.", ""
    avoided = "This is the exact likelihood"
    if result.specification.lags and result.nobs < len(result.data.counts):
        needless = "The likelihood needs no merging of regime histories."
        avoided = "This likelihood keeps the regime histories apart"
        gaps = " Where a missing count is needed as a lag, its expected value stands in: that is an approximation."
    if not result.specification.path_dependent:
        return needless + gaps
    exact = result.exact
    if result.specification.method == "exact":
        return f"{avoided}: refining to {exact.bins:,} bins moved it by {exact.change:.1g}.{gaps}"
    gap = result.llf - exact.llf
    return (
        f"At its peak the log-likelihood is {signed(result.llf, 2)} with the regime histories merged, and "
        f"{signed(exact.llf, 2)} with them kept apart: merging makes it {amount(abs(gap), 2)} too "
        f"{'high' if gap > 0 else 'low'}, or {amount(2 * abs(gap), 1)} points of AIC.{gaps}"
    )


def credits(sources: Mapping[str, str]) -> str:
    """Each source once, after the titles of what came from it."""
    titles: dict[str, list[str]] = {}
    for title, source in sources.items():
        titles.setdefault(source, []).append(title)
    return " ".join(f"{listed(names)}: {source}." for source, names in titles.items())


def search_health(result: Fit) -> str:
    estimate = result.estimate
    converged = estimate.converged if estimate else result.converged
    state = "The search converged" if converged else "The search did not converge"
    if estimate is not None:
        state += f", and {estimate.starts_at_best} of {plural(estimate.starts, 'start')} reached this peak"
    if pd.isna(result.log_evidence):
        return f"{state}."
    runs = "disagree" if converged and not result.converged else "agree" if converged else "are of little use"
    return (
        f"{state}. The sampler's independent runs {runs}; they gave {len(result.draws):,} draws and a log evidence of "
        f"{signed(result.log_evidence, 1)}."
    )
