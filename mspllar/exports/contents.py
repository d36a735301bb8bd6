"""What the whole analysis consists of, for the workbook and the report alike. It suits any model."""

from collections.abc import Mapping

import pandas as pd

from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.sentences import average_sentences, fit_sentences
from mspllar.analysis.tables import average_tables, fit_tables
from mspllar.charts import fit, residuals, series
from mspllar.errors import InputError
from mspllar.exports import averaged, by_series, planned, switching_sections
from mspllar.exports.averaged import VERDICT
from mspllar.exports.section import Section
from mspllar.models.switching import Result


def _verdict(analysis: Analysis) -> Section:
    if not analysis.weighs_quickly:
        return Section(VERDICT, "The evidence for contagion has not been weighed. Ask for that on the Overview.")
    return weighed(analysis)


def weighed(analysis: Analysis) -> Section:
    try:
        return averaged.verdict(analysis, analysis.keep(analysis.weigh()))
    except InputError as error:
        return Section(VERDICT, f"There is no verdict on contagion. {analysis.labels.in_words(str(error))}")


def _diagnostics(analysis: Analysis, recessions: bool) -> Section:
    result, checked, lead = analysis.result, analysis.diagnostics, fit_sentences.diagnostics(analysis)
    charts = {
        "Residuals, one step ahead": residuals.residual_chart(result, "one_step", recessions),
        "Their autocorrelation": series.autocorrelation_chart(result.residuals("one_step"), analysis.labels),
        "Squared residuals against predictions": residuals.variance_chart(result, "one_step"),
        "PIT histogram": residuals.pit_chart(checked),
        "Q-Q plot": residuals.qq_chart(checked),
    }
    return Section("Diagnostics", lead, tables={"Checks": fit_tables.checks(analysis)}, charts=charts)


def _of_fit(analysis: Analysis, recessions: bool) -> list[Section]:
    """What any fit offers, to which a model may add sections of its own."""
    result, labels, inputs = analysis.result, analysis.labels, analysis.inputs
    findings = Section(
        "Findings",
        fit_sentences.series(result.counts, labels),
        details=[fit_sentences.first_choices(inputs), average_sentences.model_weight(analysis), *inputs.sample.notes],
        cautions=labels.notes(result.notes, result),
        tables={"Fit": fit_tables.fit_measures(result)},
        charts={"Counts and smoothed predictions": fit.overview_chart(result, labels, recessions, height=460)},
    )
    estimates = Section(
        "Estimates",
        details=[fit_sentences.search_health(result)],
        tables={"Coefficients": fit_tables.coefficients(result, labels)},
        charts={"Coefficients": fit.coefficient_chart(result, labels)},
    )
    found = [findings, estimates]
    return switching_sections.added_to(findings, estimates, analysis) if isinstance(result, Result) else found


def sections(analysis: Analysis, studies: Mapping[str, Section]) -> list[Section]:
    """`studies` are those that the user has run on this analysis."""
    inputs, recessions = analysis.inputs, analysis.inputs.series.is_example
    closing = {"Settings": fit_tables.settings(inputs), "Data credits": fit_tables.credits(inputs)}
    others = {title: each for title, each in studies.items() if title != VERDICT}
    verdict, evidence = studies.get(VERDICT) or _verdict(analysis), analysis.followed
    further, parts = planned.sections(analysis, studies) | others, by_series.sections(analysis)
    return [
        verdict,
        *(each for each in parts if each.title.startswith(VERDICT)),
        *([averaged.effects(analysis, evidence), further.pop(planned.FORECAST)] if evidence else []),
        *(each for each in parts if not each.title.startswith(VERDICT)),
        *_of_fit(analysis, recessions),
        _diagnostics(analysis, recessions),
        *further.values(),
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
        "Data": fit_tables.sample(analysis.inputs),
        **({"Sources": average_tables.attribution(analysis.followed, labels)} if analysis.followed else {}),
        "Predictions": fit_tables.predictions(result, labels),
        **(switching_sections.by_period(analysis) if isinstance(result, Result) else {}),
        "Residuals": fit_tables.residuals(analysis),
        **by_series.over_time(analysis),
    }
