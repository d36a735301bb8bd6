"""What the whole analysis consists of, for the workbook and the report alike."""

from collections.abc import Mapping
from contextlib import suppress

import pandas as pd

from mspllar.analysis import effect_findings, findings, regime_findings, study_tables, tables
from mspllar.analysis.assembly import Analysis
from mspllar.analysis.scenario_paths import usual_horizon
from mspllar.charts import fit, residuals, series
from mspllar.charts.switching import against, over_time
from mspllar.charts.verdict import explanations_chart, hidden_risk_chart
from mspllar.errors import InputError
from mspllar.exports import planned
from mspllar.exports.section import Section
from mspllar.models.switching import WALD_ASSUMES
from mspllar.studies.verdict import Evidence

VERDICT, SWITCHING = "Verdict", "Switching"
VERDICT_LIMITS = (
    "These probabilities compare eleven explanations, with half the weight on contagion before the data are seen. The "
    "truth may be none of them. Contagion here means that past counts raise later ones; counts alone cannot show how."
)


def verdict(analysis: Analysis, evidence: Evidence) -> Section:
    labels = analysis.labels
    sentences = [evidence.headline(labels.noun), evidence.detail(), evidence.robustness(), *evidence.remarks]
    shown = {
        "Explanations": study_tables.explanations(evidence, labels),
        "Other priors": study_tables.sensitivity(evidence),
    }
    charts = {
        "Rival explanations": explanations_chart(evidence, labels),
        "The hidden risk": hidden_risk_chart(evidence, analysis.inputs.series.is_example),
    }
    return Section(VERDICT, [*filter(None, sentences), VERDICT_LIMITS], shown, charts)


def _verdict(analysis: Analysis) -> Section:
    if not analysis.weighs_quickly:
        return Section(VERDICT, ["The evidence for contagion has not been weighed. Ask for that on the Overview."])
    return weighed(analysis)


def weighed(analysis: Analysis) -> Section:
    try:
        return verdict(analysis, analysis.weigh())
    except InputError as error:
        return Section(VERDICT, [f"There is no verdict on contagion. {analysis.labels.in_words(str(error))}"])


def _overview(analysis: Analysis, recessions: bool) -> Section:
    result, labels, inputs = analysis.result, analysis.labels, analysis.inputs
    sentences = [findings.series(result.counts, labels), findings.family_choice(inputs), *inputs.sample.notes]
    sentences += [
        effect_findings.covariates(analysis),
        findings.current_regime(result),
        *findings.needless_regimes(analysis),
        *labels.notes(result.notes, result),
    ]
    chart = {"Counts and smoothed predictions": fit.overview_chart(result, labels, recessions, height=460)}
    return Section("Findings", [*filter(None, sentences)], {"Fit": tables.fit_measures(result)}, chart)


def _estimates(analysis: Analysis) -> Section:
    result, labels = analysis.result, analysis.labels
    sentences = [findings.estimates(result, labels), findings.search_health(result)]
    with suppress(InputError):
        sentences.append(findings.approximation(result))
    shown = {"Coefficients": tables.coefficients(result, labels)}
    if result.k_regimes > 1:
        shown["Regimes"], shown["Transitions"] = tables.regimes(result, labels), tables.transitions(result)
        sentences.append(findings.viterbi(result, labels))
        shown["Episodes"] = tables.episodes(result, labels)
    return Section("Estimates", sentences, shown, {"Coefficients": fit.coefficient_chart(result, labels)})


def wald_test(analysis: Analysis) -> Section:
    result = analysis.maximum_likelihood
    sentences = [findings.wald_test(result), WALD_ASSUMES]
    if result is not analysis.result:
        sentences.append("It is made on the maximum-likelihood fit, whose regimes may differ from the Bayesian fit's.")
    return Section("The paper's Wald test", sentences, {"Wald test": tables.wald_test(result)})


def _effects(analysis: Analysis, recessions: bool) -> Section:
    result, labels, keys = analysis.result, analysis.labels, analysis.inputs.settings.exog_names
    steps = usual_horizon(analysis)
    charts, shown = {"Level, systematic risk and contagion": fit.decomposition_chart(result, recessions)}, {}
    sentences = [effect_findings.decomposition(result, labels), effect_findings.cautions(result, labels)]
    if result.specification.lags:
        sentences += effect_findings.echo(result, labels, 2 * steps)
        charts["What follows one extra"] = fit.echo_chart(result, labels, 2 * steps)
        shown["Echo"] = tables.echo(result, labels, 2 * steps)
    sentences += [effect_findings.lags_together(analysis, key) for key in effect_findings.lags_in_mean(analysis)]
    for key in keys:
        sentences += [effect_findings.covariate_effect(result, labels, key), effect_findings.difference(result, key)]
        charts[f"Effect of {labels.term(key)}"] = fit.effect_chart(result, key, recessions)
        shown["Effects in percent"] = tables.percent_effects(result, labels, keys, steps)
    return Section("Effects", [*filter(None, sentences)], shown, charts)


def switching(analysis: Analysis) -> Section:
    result, labels = analysis.result, analysis.labels
    sentences = [regime_findings.switching(result, labels, name) for name in result.data.drivers]
    charts = {"The chance of switching over time": over_time(result, labels, analysis.inputs.series.is_example)}
    charts |= {
        f"The chance of switching against {labels.term(name)}": against(result, labels, name)
        for name in result.data.drivers
    }
    limits = (
        "Only the switches themselves inform these effects, and a series holds few. The bands hold 95% at each point, "
        "and are left out for a move that has no standard error."
    )
    return Section(SWITCHING, [*sentences, limits], {SWITCHING: tables.switching_effects(result, labels)}, charts)


def _diagnostics(analysis: Analysis, recessions: bool) -> Section:
    result, checked = analysis.result, analysis.diagnostics
    charts = {
        "Residuals, one step ahead": residuals.residual_chart(result, "one_step", recessions),
        "Their autocorrelation": series.autocorrelation_chart(result.residuals("one_step"), analysis.labels),
        "Squared residuals against predictions": residuals.variance_chart(result, "one_step"),
        "PIT histogram": residuals.pit_chart(checked),
        "Q-Q plot": residuals.qq_chart(checked),
    }
    return Section("Diagnostics", [findings.diagnostics(analysis)], {"Checks": tables.checks(analysis)}, charts)


def sections(analysis: Analysis, studies: Mapping[str, Section]) -> list[Section]:
    """`studies` are those that the user has run on this analysis."""
    inputs, recessions = analysis.inputs, analysis.inputs.series.is_example
    closing = {"Settings": tables.settings(inputs), "Data credits": tables.credits(inputs)}
    return [
        studies.get(VERDICT) or _verdict(analysis),
        _overview(analysis, recessions),
        _estimates(analysis),
        *([wald_test(analysis)] if inputs.specification.lags else []),
        _effects(analysis, recessions),
        *([switching(analysis)] if regime_findings.is_driven(analysis.result) else []),
        _diagnostics(analysis, recessions),
        *(
            planned.sections(analysis, studies) | {title: each for title, each in studies.items() if title != VERDICT}
        ).values(),
        Section("Settings and sources", tables=closing),
    ]


def all_tables(analysis: Analysis, studies: Mapping[str, Section]) -> dict[str, pd.DataFrame]:
    """The findings and every table, including those with a row per period."""
    result, labels, parts = analysis.result, analysis.labels, sections(analysis, studies)
    sentences = [(section.title, sentence) for section in parts for sentence in section.sentences]
    sentences.append(("Source", f"Counts: {analysis.inputs.series.source}."))
    return {
        "Findings": pd.DataFrame(sentences, columns=["Topic", "Finding"]),
        **{title: table for section in parts for title, table in section.tables.items()},
        "Data": tables.sample(analysis.inputs),
        "Predictions": tables.predictions(result, labels),
        "Effects": tables.effects(result, labels),
        **({"Chances of switching": tables.switching(result, labels)} if regime_findings.is_driven(result) else {}),
        "Residuals": tables.residuals(analysis),
    }
