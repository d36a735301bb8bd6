"""What the whole analysis consists of, for the workbook and the report alike."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import pandas as pd
import plotly.graph_objects as go

from mspllar.analysis import findings, outlook, tables
from mspllar.analysis.assembly import Analysis
from mspllar.charts import fit, forecast, residuals, series
from mspllar.errors import InputError


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    sentences: list[str] = field(default_factory=list)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    charts: Mapping[str, go.Figure] = field(default_factory=dict)


def _overview(analysis: Analysis, recessions: bool) -> Section:
    result, labels = analysis.result, analysis.labels
    sentences = [findings.contagion(result, labels), findings.covariates(analysis)]
    if result.k_regimes > 1:
        sentences.append(findings.current_regime(result))
    sentences += [findings.series(result.counts, labels), *analysis.inputs.sample.notes]
    chart = fit.overview_chart(result, labels, recessions, height=460)
    notes = labels.notes(result.notes, result)
    return Section(
        "Findings", sentences + notes, {"Fit": tables.fit_measures(result)}, {"Counts and smoothed predictions": chart}
    )


def _estimates(analysis: Analysis) -> Section:
    result, labels = analysis.result, analysis.labels
    sentences = [findings.estimates(result, labels), findings.search_health(result)]
    with suppress(InputError):
        sentences.append(findings.approximation(result))
    shown = {"Coefficients": tables.coefficients(result, labels)}
    if result.specification.lags:
        shown["Contagion test"] = tables.contagion(result)
    if result.k_regimes > 1:
        shown["Regimes"], shown["Transitions"] = tables.regimes(result, labels), tables.transitions(result)
        shown["Episodes"] = tables.episodes(result, labels)
    return Section("Estimates", sentences, shown, {"Coefficients": fit.coefficient_chart(result, labels)})


def _effects(analysis: Analysis, recessions: bool) -> Section:
    result, labels, keys = analysis.result, analysis.labels, analysis.inputs.settings.keys
    charts = {"Level, systematic risk and contagion": fit.decomposition_chart(result, recessions)}
    charts |= {f"Effect of {labels.term(key)}": fit.effect_chart(result, key, recessions) for key in keys}
    sentences = [findings.decomposition(result), *filter(None, [findings.offsetting(result)])]
    sentences += [findings.covariate_effect(result, labels, key) for key in keys]
    return Section("Effects", sentences, charts=charts)


def _diagnostics(analysis: Analysis, recessions: bool) -> Section:
    result, checked = analysis.result, analysis.diagnostics
    charts = {
        "Residuals, one step ahead": residuals.residual_chart(result, "one_step", recessions),
        "Their autocorrelation": series.autocorrelation_chart(result.residuals("one_step"), analysis.labels),
        "Squared residuals against predictions": residuals.variance_chart(result, "one_step"),
        "PIT histogram": residuals.pit_chart(checked),
        "Q-Q plot": residuals.qq_chart(checked),
    }
    return Section("Diagnostics", [findings.diagnostics(analysis)], {"Checks": tables.checks(checked)}, charts)


def _forecast(analysis: Analysis) -> Section:
    steps, counts, labels = outlook.usual_horizon(analysis), analysis.result.counts, analysis.labels
    name, path = next(iter(outlook.scenario_paths(analysis, steps).items()))
    forecasts, later = {name: outlook.forecast_under(analysis, path)}, outlook.later_counts(analysis, steps)
    chart = forecast.fan_chart(counts, forecasts[name], later, labels, forecast.fan_ceiling(counts, forecasts, later))
    shown = {"Forecast total": outlook.totals_table(forecasts), "Forecast": outlook.steps_table(forecasts, labels)}
    return Section("Forecast", [outlook.finding(forecasts, labels)], shown, {"Predictive distribution": chart})


def sections(analysis: Analysis, studies: Mapping[str, Section]) -> list[Section]:
    """`studies` are those that the user has run on this analysis."""
    inputs, recessions = analysis.inputs, analysis.inputs.series.is_example
    closing = {"Settings": tables.settings(inputs), "Data credits": tables.credits(inputs)}
    return [
        _overview(analysis, recessions),
        _estimates(analysis),
        _effects(analysis, recessions),
        _diagnostics(analysis, recessions),
        *({"Forecast": _forecast(analysis)} | dict(studies)).values(),
        Section("Settings and sources", tables=closing),
    ]


def all_tables(analysis: Analysis, studies: Mapping[str, Section]) -> dict[str, pd.DataFrame]:
    """The findings and every table, including those with a row per period."""
    result, labels, parts = analysis.result, analysis.labels, sections(analysis, studies)
    sentences = [(section.title, sentence) for section in parts for sentence in section.sentences]
    sentences.append(("Source", f"Counts: {analysis.inputs.series.credit}."))
    return {
        "Findings": pd.DataFrame(sentences, columns=["Topic", "Finding"]),
        **{title: table for section in parts for title, table in section.tables.items()},
        "Data": tables.sample(analysis.inputs),
        "Predictions": tables.predictions(result, labels),
        "Effects": tables.effects(result, labels),
        "Residuals": tables.residuals(analysis),
    }
