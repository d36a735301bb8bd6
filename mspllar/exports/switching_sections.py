"""What the report and the workbook add for the switching model: its regimes, the paper's test and its effects."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.computing.scenario_paths import usual_horizon
from mspllar.analysis.sentences import average_sentences, effect_sentences, fit_sentences, regime_sentences
from mspllar.analysis.tables import fit_tables
from mspllar.charts import fit
from mspllar.charts.switching import against, over_time
from mspllar.errors import InputError
from mspllar.exports.section import Section
from mspllar.models.switching import WALD_ASSUMES, Result

SWITCHING, WALD_TEST = "Switching", "Wald test"


def _with_regimes(estimates: Section, analysis: Analysis) -> Section:
    result, labels, details, shown = analysis.switching, analysis.labels, [*estimates.details], {**estimates.tables}
    with suppress(InputError):
        details.append(fit_sentences.approximation(result))
    if result.k_regimes > 1:
        details.append(fit_sentences.viterbi(result, labels))
        shown["Regimes"], shown["Transitions"] = fit_tables.regimes(result, labels), fit_tables.transitions(result)
        shown["Episodes"] = fit_tables.episodes(result, labels)
    return replace(estimates, lead=fit_sentences.estimates(result, labels), details=details, tables=shown)


def has_papers_test(result: Result) -> bool:
    return bool(result.specification.lags) and not result.specification.has_hidden_risk


def wald_test(analysis: Analysis) -> Section:
    result = analysis.maximum_likelihood
    lead, cautions = fit_sentences.wald_test(result), [WALD_ASSUMES]
    if result is not analysis.result:
        cautions.append("It is made on the maximum-likelihood fit, whose regimes may differ from the Bayesian fit's.")
    return Section("The paper's Wald test", lead, cautions=cautions, tables={WALD_TEST: fit_tables.wald_test(result)})


def _effects(analysis: Analysis, recessions: bool) -> Section:
    result, labels, keys = analysis.switching, analysis.labels, analysis.inputs.settings.exog_names
    steps = usual_horizon(analysis)
    charts, shown = {"Level, systematic risk and contagion": fit.decomposition_chart(result, recessions)}, {}
    sentences = [average_sentences.model_weight(analysis), effect_sentences.cautions(result)]
    if result.specification.lags:
        sentences += effect_sentences.echo(result, labels, 2 * steps)
        charts["What follows one extra"] = fit.echo_chart(result, labels, 2 * steps)
        shown["Echo"] = fit_tables.echo(result, labels, 2 * steps)
    sentences += [effect_sentences.lags_together(analysis, key) for key in effect_sentences.lags_in_mean(analysis)]
    for key in keys:
        sentences += [effect_sentences.covariate_effect(result, labels, key), effect_sentences.difference(result, key)]
        charts[f"Effect of {labels.term(key)}"] = fit.effect_chart(result, key, recessions)
        shown["Effects in percent"] = fit_tables.percent_effects(result, labels, keys, steps)
    title = "Effects in the chosen model" if analysis.followed else "Effects"
    return Section(
        title, effect_sentences.decomposition(result, labels), details=sentences, tables=shown, charts=charts
    )


def switching(analysis: Analysis) -> Section:
    result, labels = analysis.switching, analysis.labels
    sentences = [regime_sentences.switching(result, labels, name) for name in result.data.drivers]
    charts = {"The chance of switching over time": over_time(result, labels, analysis.inputs.series.is_example)}
    charts |= {
        f"The chance of switching against {labels.term(name)}": against(result, labels, name)
        for name in result.data.drivers
    }
    limits = (
        "Only the switches themselves inform these effects, and a series holds few. The bands hold 95% at each point, "
        "and are left out for a move that has no standard error."
    )
    shown = {SWITCHING: fit_tables.switching_effects(result, labels)}
    return Section(SWITCHING, details=sentences, method=limits, tables=shown, charts=charts)


def added_to(findings: Section, estimates: Section, analysis: Analysis) -> list[Section]:
    result = analysis.switching
    is_the_papers = result.estimator == "ml" and has_papers_test(result)
    covariates = "" if analysis.followed else effect_sentences.covariates(analysis)
    details = [*findings.details, covariates, fit_sentences.how_clear(result, analysis.labels)]
    details.append(fit_sentences.current_regime(result))
    return [
        replace(findings, details=details, cautions=[*fit_sentences.needless_regimes(analysis), *findings.cautions]),
        _with_regimes(estimates, analysis),
        *([wald_test(analysis)] if is_the_papers else []),
        _effects(analysis, analysis.inputs.series.is_example),
        *([switching(analysis)] if regime_sentences.is_driven(result) else []),
    ]


def by_period(analysis: Analysis) -> dict[str, pd.DataFrame]:
    result, labels = analysis.switching, analysis.labels
    driven = (
        {"Chances of switching": fit_tables.switching(result, labels)} if regime_sentences.is_driven(result) else {}
    )
    return {"Effects": fit_tables.effects(result, labels)} | driven
