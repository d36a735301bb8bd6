"""The sections that an analysis's plan asks for: the stress test, backtest, rolling windows and shelf."""

from collections.abc import Callable, Mapping

import pandas as pd

from mspllar.analysis import outlook, outlook_tables, shelf, study_findings, study_tables, validation
from mspllar.analysis.assembly import Analysis, Inputs
from mspllar.analysis.outlook import Outlook
from mspllar.analysis.regime_findings import is_driven
from mspllar.analysis.scenario_paths import usable_paths
from mspllar.charts import forecast as charts
from mspllar.charts.studies import backtest_chart, regimes_side_by_side_chart, rolling_chart, totals_chart
from mspllar.errors import InputError
from mspllar.exports.section import Section
from mspllar.studies import Runner
from mspllar.studies.backtest import Backtest
from mspllar.studies.rolling import RollingContagion
from mspllar.studies.rolling_origin import NAIVE_PERIODS
from mspllar.studies.side_by_side import SideBySide
from mspllar.text import amount, plural

FORECAST, BACKTEST, ROLLING = "Forecast", "Backtest", "Rolling windows"
SHELF, CRITERIA, DIFFERENCES, COEFFICIENTS = (
    "Models side by side",
    "Criteria",
    "How the models differ",
    "Coefficients, side by side",
)
SCENARIOS, TAIL, PATHS, REGIMES = "The counts ahead", "Tail risk", "Covariates ahead", "Regimes ahead, by scenario"


def stress_test(ahead: Outlook, problem: str = "") -> Section:
    analysis, test = ahead.analysis, ahead.test
    labels, inputs = analysis.labels, analysis.inputs
    sentences = [outlook.finding(ahead), outlook.what_happened(ahead), problem, *ahead.notes, *ahead.warnings]
    sentences += [outlook.idle_covariates(ahead), ahead.unweighted, outlook.capital_finding(ahead)]
    sentences += [outlook.capital_caution(ahead) if inputs.specification.lags else "", outlook.method(ahead)]
    if test.amount is not None:
        sentences.append(
            f"Losses assume {amount(test.amount, 2)} at stake in each case, of which {test.loss_rate:.1%} is lost."
        )
    tables = {outlook_tables.TOTALS: outlook_tables.totals(ahead)} | outlook_tables.scaled(ahead)
    tables |= outlook_tables.capital(ahead) | {FORECAST: outlook_tables.steps(ahead)}
    figures = {
        SCENARIOS: charts.forecast_chart(analysis.result.counts, test.forecasts, ahead.later_counts, labels),
        TAIL: charts.tail_chart(test, labels),
    }
    if is_driven(analysis.result):
        figures[REGIMES] = charts.regimes_by_scenario_chart(analysis.result, test.forecasts)
    paths = {name: path.loc[ahead.periods] for name, path in ahead.covariates.items()}
    before = pd.concat([inputs.sample.exog, next(iter(ahead.covariates.values())).drop(ahead.periods)])
    for key in inputs.settings.keys:
        figures[f"{labels.term(key)}, ahead"] = charts.scenario_chart(before[key], paths, labels.units[key])
    if inputs.settings.keys:
        tables[PATHS] = outlook_tables.covariates(ahead)
    return Section(FORECAST, [*filter(None, sentences)], tables, figures)


def backtest(analysis: Analysis, study: Backtest) -> Section:
    labels, recessions = analysis.labels, analysis.inputs.series.is_example
    method = (
        f"{plural(len(study.periods), labels.period)} were predicted, with {plural(study.refits, 'refit')}. Lower "
        "scores are better. The hidden Markov model has regimes but no dynamics or covariates, the pool averages the "
        f"three models, and the naive forecast is a Poisson at the mean of the last {NAIVE_PERIODS} counts."
        + (f" {plural(study.unconverged, 'fit')} did not converge." if study.unconverged else "")
    )
    sentences = [
        validation.calibration(study, labels),
        f"One {labels.period} ahead: {study_findings.backtest(study)}",
        *study.notes,
        method,
    ]
    tables, figures = {}, {}
    if study.horizon > 1:
        figures["Totals and their forecasts"] = totals_chart(study, labels, recessions)
        tables["Backtest of totals"] = validation.calibration_table(study.total_table)
        tables[f"Backtest of single {labels.period}s"] = validation.calibration_table(study.step_table)
        tables["Each total"] = validation.totals_table(study)
    figures["Lead over one regime"] = backtest_chart(study, recessions)
    return Section(BACKTEST, sentences, tables | {BACKTEST: study_tables.backtest(study)}, figures)


def rolling(analysis: Analysis, study: RollingContagion) -> Section:
    failed = int(study.table.b.isna().sum())
    method = (
        "Each window has its own Bayesian fit with one regime. A hidden shared risk raises b just as contagion does, "
        "so this is no verdict. The band is for each window alone; “clearly” allows for having looked at them all."
        + (f" {plural(failed, 'window')} could not be fitted." if failed else "")
    )
    chart = rolling_chart(study, analysis.inputs.series.is_example)
    sentences = [validation.rolling(study, analysis.labels), method]
    return Section(ROLLING, sentences, {ROLLING: validation.rolling_table(study)}, {"Contagion over time": chart})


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
        CRITERIA: shelf.criteria(found),
        DIFFERENCES: shelf.differences(compared),
        COEFFICIENTS: shelf.printed_coefficients(found),
    }
    chart = regimes_side_by_side_chart(found, inputs.labels, inputs.series.is_example)
    sentences = [shelf.finding(found), shelf.sample_note(found, compared, inputs.labels), method, *doubts]
    return Section(SHELF, sentences, tables, {"Regime probabilities, side by side": chart})


def _forecast(analysis: Analysis) -> Section:
    paths, problem = usable_paths(analysis, analysis.plan)
    return stress_test(outlook.look_ahead(paths), problem)


def _attempt(title: str, make: Callable[[], Section]) -> Section:
    try:
        return make()
    except InputError as error:
        return Section(title, [f"This could not be computed. {error}"])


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
