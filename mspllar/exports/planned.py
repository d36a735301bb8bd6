"""The sections that an analysis's plan asks for: the stress test, backtest, rolling windows and shelf."""

from collections.abc import Callable, Mapping

import pandas as pd

from mspllar.analysis.computing import outlook, shelf, validation
from mspllar.analysis.computing.assembly import Analysis, Inputs
from mspllar.analysis.computing.far_tail import FarTail, far_tail
from mspllar.analysis.computing.outlook import Outlook
from mspllar.analysis.computing.scenario_paths import usable_paths
from mspllar.analysis.sentences import forecast_sentences, loss_sentences, study_sentences, validation_sentences
from mspllar.analysis.tables import forecast_tables, shelf_tables, study_tables
from mspllar.charts import forecast as charts
from mspllar.charts.studies import backtest_chart, regimes_side_by_side_chart, rolling_chart, totals_chart
from mspllar.errors import InputError
from mspllar.exports.section import Section
from mspllar.models.model import Benchmarks
from mspllar.studies import Runner
from mspllar.studies.backtest import Backtest
from mspllar.studies.rolling import RollingContagion
from mspllar.studies.rolling_origin import NAIVE_PERIODS
from mspllar.studies.side_by_side import SideBySide
from mspllar.text import plural

FORECAST, BACKTEST, ROLLING = "Forecast", "Backtest", "Rolling windows"
TOTALS_CHART, TOTALS, EACH_TOTAL = "Totals and their forecasts", "Backtest of totals", "Each total"
SHELF, CRITERIA, CONTAGION_OVER_TIME = "Models side by side", "Criteria", "Contagion over time"
DIFFERENCES, COEFFICIENTS = "How the models differ", "Coefficients, side by side"
SCENARIOS, TAIL, PATHS, REGIMES = "The counts ahead", "Tail risk", "Covariates ahead", "Regimes ahead, by scenario"
LOSS_TAIL = "The distribution of losses"


def stress_test(ahead: Outlook, problem: str = "", tail: FarTail | None = None) -> Section:
    analysis, test = ahead.analysis, ahead.test
    labels, inputs = analysis.labels, analysis.inputs
    lead, details = forecast_sentences.finding(ahead), forecast_sentences.details(ahead, problem)
    details = [forecast_sentences.rests_on(ahead, tail), *details] if tail else details
    tables = {forecast_tables.TOTALS: forecast_tables.totals(ahead)} | forecast_tables.scaled(ahead)
    tables |= {forecast_tables.BUILT: forecast_tables.capital_sources(ahead)} | forecast_tables.capital(ahead)
    tables[FORECAST], has_losses = forecast_tables.steps(ahead), test.amount is not None
    unit = loss_sentences.losses_in_their_unit(ahead) if has_losses else labels.noun
    figures = {
        SCENARIOS: charts.forecast_chart(analysis.result.counts, test.forecasts, ahead.later_counts, labels),
        TAIL: charts.tail_chart(test, labels),
        **({LOSS_TAIL: charts.tail_chart(test, labels, "loss")} if has_losses else {}),
        forecast_tables.BUILT: charts.capital_chart(ahead.capital_sources, unit),
    }
    if ahead.is_driven:
        figures[REGIMES] = charts.regimes_by_scenario_chart(analysis.result, test.forecasts)
    paths = {name: path.loc[ahead.periods] for name, path in ahead.covariates.items()}
    before = pd.concat([inputs.sample.exog, next(iter(ahead.covariates.values())).drop(ahead.periods)])
    for key in inputs.settings.keys:
        figures[f"{labels.term(key)}, ahead"] = charts.scenario_chart(before[key], paths, labels.units[key])
    if inputs.settings.keys:
        tables[PATHS] = forecast_tables.covariates(ahead)
    return Section(FORECAST, lead, details=details, tables=tables, charts=figures)


def steps_title(period: str) -> str:
    return f"Backtest of single {period}s"


def lead_title(study: Backtest) -> str:
    return f"Lead over {study.baseline.lower()}"


def backtest(analysis: Analysis, study: Backtest) -> Section:
    labels, recessions = analysis.labels, analysis.inputs.series.is_example
    method = [
        f"{plural(len(study.periods), labels.period)} were predicted, with {plural(study.refits, 'refit')}.",
        f"The ranges that are judged are those of “{study.tested}”. Lower scores are better.",
        Benchmarks.of(analysis.result.model).description,
        f"The naive forecast is a Poisson at the mean of the last {NAIVE_PERIODS} counts.",
        f"{plural(study.unconverged, 'fit')} did not converge." if study.unconverged else "",
    ]
    tables, figures = {}, {}
    if study.horizon > 1:
        figures[TOTALS_CHART] = totals_chart(study, labels, recessions)
        tables[TOTALS] = study_tables.calibration_table(study.total_table)
        tables[steps_title(labels.period)] = study_tables.calibration_table(study.step_table)
        tables[EACH_TOTAL] = study_tables.totals_table(study)
    return Section(
        BACKTEST,
        validation_sentences.calibration(study, labels),
        details=[f"One {labels.period} ahead: {validation_sentences.backtest(study)}"],
        cautions=study.notes,
        method=" ".join(filter(None, method)),
        tables=tables | {BACKTEST: study_tables.backtest(study)},
        charts=figures | {lead_title(study): backtest_chart(study, recessions)},
    )


def rolling(analysis: Analysis, study: RollingContagion) -> Section:
    failed = int(study.table.b.isna().sum())
    method = (
        "Each window has its own Bayesian fit with one regime. A risk that the model misses raises b just as contagion "
        "does, so this is no verdict. The band is for each window alone; “clearly” allows for having looked at them "
        "all." + (f" {plural(failed, 'window')} could not be fitted." if failed else "")
    )
    lead, table = validation_sentences.rolling(study, analysis.labels), study_tables.rolling_table(study)
    chart = rolling_chart(study, analysis.inputs.series.is_example)
    return Section(ROLLING, lead, method=method, tables={ROLLING: table}, charts={CONTAGION_OVER_TIME: chart})


def side_by_side(compared: Mapping[str, Inputs], found: SideBySide) -> Section:
    inputs = next(iter(compared.values()))
    method = (
        "Lower AIC and BIC are better, and so is a higher log evidence. Brackets hold standard errors. A Bayesian fit "
        "shows posterior medians and standard deviations, and its log-likelihood, AIC and BIC are at the mode."
    )
    doubts = [
        f"{name}: {note}"
        for name, result in found.results.items()
        for note in compared[name].labels.notes(result.warnings, result)
    ]
    tables = {
        CRITERIA: shelf_tables.criteria(found),
        DIFFERENCES: shelf_tables.differences(compared),
        COEFFICIENTS: shelf_tables.printed_coefficients(found),
    }
    chart = regimes_side_by_side_chart(found, inputs.labels, inputs.series.is_example)
    figures = {"Regime probabilities, side by side": chart}
    lead, sample = study_sentences.shelf(found), study_sentences.shelf_sample(found, compared, inputs.labels)
    return Section(SHELF, lead, details=[sample], cautions=doubts, method=method, tables=tables, charts=figures)


def _forecast(analysis: Analysis) -> Section:
    paths, problem = usable_paths(analysis, analysis.plan)
    ahead = outlook.look_ahead(paths)
    return stress_test(ahead, problem, far_tail(paths, ahead))


def _attempt(title: str, make: Callable[[], Section]) -> Section:
    try:
        return make()
    except InputError as error:
        return Section(title, f"This could not be computed. {error}")


def makers(analysis: Analysis) -> dict[str, Callable[[], Section]]:
    plan, found = analysis.plan, {FORECAST: lambda: _forecast(analysis)}
    if chosen := plan.backtest:
        found[BACKTEST] = lambda: backtest(analysis, validation.run_backtest(analysis, plan, chosen))
    if width := plan.rolling_width:
        found[ROLLING] = lambda: rolling(analysis, validation.run_rolling(analysis, width))
    if len(compared := shelf.models(plan, analysis.inputs)) > 1:
        found[SHELF] = lambda: side_by_side(compared, shelf.compare(compared, Runner(memo=analysis.memo)))
    return found


def sections(analysis: Analysis, known: Mapping[str, Section]) -> dict[str, Section]:
    """Those among `known` are not computed again. One that fails gives its reason, and spares the rest."""
    return {title: known.get(title) or _attempt(title, make) for title, make in makers(analysis).items()}
