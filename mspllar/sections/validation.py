"""Would the forecasts have held, and does contagion come and go?"""

from itertools import cycle

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import bdtrc

from mspllar.analysis.fitted import Analysis
from mspllar.analysis.labels import Labels, p_text, span_text
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.models.model import NAIVE, Benchmarks
from mspllar.sections.blocks import Blocks, Chart, Folded, Heading, Info, Lead, Note, Table, Text
from mspllar.sections.canvas import (
    GREY,
    OTHERS,
    PURPLE,
    REGIMES,
    Panel,
    Spec,
    axis,
    band,
    dots,
    line,
    thinned,
    time_figure,
    times,
)
from mspllar.sections.tables import ENDS, YES_NO, headed
from mspllar.sources.periods import runs_of
from mspllar.studies.backtest import Backtest
from mspllar.studies.rolling import RollingContagion
from mspllar.studies.rolling_origin import COVERAGE, NAIVE_PERIODS, TAIL_LEVELS
from mspllar.text import amount, capitalised, listed, plural

_CALIBRATION = {
    "rps": "Ranked probability score",
    "coverage": "Coverage of 90% range",
    "passed_95": "Share above 95% level",
    "passed_99": "Share above 99% level",
}


_ENOUGH_TOTALS = 10
_ENOUGH_PERIODS = 12


def _times(number: int) -> str:
    return {0: "never passed", 1: "passed once"}.get(number, f"passed {number:,} times")


def calibration_finding(study: Backtest, labels: Labels) -> str:
    """How the tested model's totals held. The 5% is shared among the three counts of misses."""
    scores = study.totals.xs(study.tested, axis=1, level=1).dropna(subset="coverage")
    what = f"the {study.horizon:,}-{labels.period} total" if study.horizon > 1 else f"the next {labels.period}"
    number = len(scores)
    held = int(scores.coverage.sum())
    passed = {name: int(scores[name].sum()) for name in TAIL_LEVELS}
    record = (
        f"The 90% range of {what} held in {held:,} of {number:,} cases. The 95% level was "
        f"{_times(passed['passed_95'])}, and the 99% level {_times(passed['passed_99'])}."
    )
    misses = [(number - held, COVERAGE), *((passed[name], level) for name, level in TAIL_LEVELS.items())]
    p_value = min(
        len(misses) * min(bdtrc(count - 1, number, 1 - level) if count else 1.0 for count, level in misses), 1.0
    )
    if p_value < SIGNIFICANCE:
        return f"{record} That is more misses than chance explains ({p_text(p_value)}): the ranges are too narrow."
    if number < _ENOUGH_TOTALS:
        return f"{record} That is too few cases to judge by."
    return f"{record} That is no more misses than chance allows."


def rolling_finding(study: RollingContagion, labels: Labels) -> str:
    table = study.table
    clear = study.clear
    windows = f"{plural(int(table.b.count()), 'window')} of {plural(study.width, labels.period)}"
    if clear.any():
        runs = runs_of(clear.to_numpy())
        ends = listed(span_text(table.index[first], table.index[stop - 1]) for first, stop in runs)
        where = f", those ending {ends}" if len(runs) <= 2 and not clear.all() else ""
        found = f"Past {labels.noun} clearly predict later ones in {clear.sum():,} of {windows}{where}."
    else:
        found = f"In none of {windows} do past {labels.noun} clearly predict later ones."
    if np.isnan(p_value := study.change_p_value):
        return f"{found} The windows all overlap, so they cannot show a change."
    if p_value < SIGNIFICANCE:
        return f"{found} The strength of that dependence differs between windows ({p_text(p_value)})."
    return f"{found} The data do not show that this dependence changes over time."


def one_step_finding(study: Backtest) -> str:
    table = study.table
    scored = int(study.periods["log_score"][study.baseline].count())
    name = table.index[0]
    first = table.iloc[0]
    baseline = study.baseline.lower()
    scores = (
        f"a mean log score of {amount(first.log_score, 3)} against {amount(table.log_score[study.baseline], 3)}, where "
        "lower is better."
    )
    if scored < _ENOUGH_PERIODS:
        short = f"With {plural(scored, 'prediction')} the backtest is too short"
        return f"{short} to rank {name} against {baseline}: {scores}"
    if abs(first.gap) > 2 * first.gap_se:
        return f"{name} forecast {'better' if first.gap < 0 else 'worse'} than {baseline}: {scores}"
    return f"The backtest cannot tell whether {name} forecast better than {baseline}: {scores}"


def backtest_chart(study: Backtest, labels: Labels) -> go.Figure:
    scores = study.periods["log_score"].fillna(0)
    leads = scores.drop(columns=study.baseline).rsub(scores[study.baseline], axis=0).cumsum()
    leads = leads.iloc[thinned(leads.iloc[:, 0])]
    traces = [
        line(leads[name], name, colour, 2.5, "dot" if name == NAIVE else "solid")
        for name, colour in zip(leads, cycle((*OTHERS, *REGIMES)))
    ]
    panel = (traces, axis(f"Cumulative lead over {study.baseline.lower()}, log score", 24), 1.0)
    return time_figure(scores.index, [panel], 340, labels.recessions, zero_line=True)


def _interval_panel(
    table: pd.DataFrame, centre: str, names: tuple[str, str], title: str, more: list[Spec]
) -> list[Panel]:
    mode = "lines" if len(table) > 1 else "markers"
    traces = [
        *band(table.lower, table.upper, names[0], PURPLE, 0.2, mode=mode),
        line(table[centre], names[1], PURPLE, 2.5, mode=mode),
    ]
    return [([*traces, *more], axis(title, 24), 1.0)]


def totals_chart(study: Backtest, labels: Labels) -> go.Figure:
    table = study.totals.xs(study.tested, axis=1, level=1)
    seen = [
        dots(times(rows.index), rows.observed, name, colour, 9)
        for name, colour, rows in (
            ("What happened", GREY, table[table.coverage == 1]),
            ("Outside the range", OTHERS[3], table[table.coverage == 0]),
        )
    ]
    title = f"{capitalised(labels.noun)} in the next {plural(study.horizon, labels.period)}"
    return time_figure(
        table.index, _interval_panel(table, "mean", ("90% range", "Forecast"), title, seen), 320, labels.recessions
    )


def rolling_chart(study: RollingContagion, labels: Labels) -> go.Figure:
    table = study.table
    clear = [
        dots(times(table.index[study.clear]), table.b[study.clear], "Clearly above zero", PURPLE, 9, hoverinfo="skip")
    ]
    panels = _interval_panel(table, "b", ("95% interval", "In the window that ends here"), "Contagion (b)", clear)
    return time_figure(table.index, panels, 340, labels.recessions, zero_line=True)


def backtest_section(analysis: Analysis, study: Backtest) -> Blocks:
    labels = analysis.labels
    baseline = study.baseline.lower()
    yield Lead(calibration_finding(study, labels))
    yield Text(f"One {labels.period} ahead: {one_step_finding(study)}")
    yield Info(*study.notes)
    if study.horizon > 1:
        yield Chart("Totals and their forecasts", totals_chart, study, labels)
        yield Table("Backtest of totals", headed(study.total_table, _CALIBRATION, "Model"))
        title = f"Backtest of single {labels.period}s"
        yield Folded(title, Table(title, headed(study.step_table, _CALIBRATION, "Model")))
        headings = {"observed": "What happened", "mean": "Mean", "lower": "5%", "upper": "95%"}
        totals = headed(study.totals.xs(study.tested, axis=1, level=1), headings, "From")
        yield Folded("Each total", Table("Each total", totals, labels.noun))
    yield Heading(f"One {labels.period} ahead", f"A rising line is beating {baseline}.")
    yield Chart(f"Cumulative lead of each model over {baseline}", backtest_chart, study, labels)
    headings = {"log_score": "Log score", "gap": f"Against {baseline}", "gap_se": "Std. error of that"}
    yield Table("Backtest", headed(study.table, headings | _CALIBRATION, "Model"))
    yield Note(
        f"{plural(len(study.periods), labels.period)} were predicted, with {plural(study.refits, 'refit')}.",
        f"The ranges that are judged are those of “{study.tested}”. Lower scores are better.",
        Benchmarks.of(analysis.result.model).description,
        f"The naive forecast is a Poisson at the mean of the last {NAIVE_PERIODS} counts.",
        f"{plural(study.unconverged, 'fit')} did not converge." if study.unconverged else "",
    )


def rolling_section(analysis: Analysis, study: RollingContagion) -> Blocks:
    failed = int(study.table.b.isna().sum())
    yield Lead(rolling_finding(study, analysis.labels))
    yield Chart("The contagion coefficient in each window", rolling_chart, study, analysis.labels)
    yield Note(
        "Each window has its own Bayesian fit with one regime. A risk that the model misses raises b just as contagion "
        "does, so this is no verdict. The band is for each window alone; “clearly” allows for having looked at them "
        "all.",
        f"{plural(failed, 'window')} could not be fitted." if failed else "",
    )
    table = headed(study.table, {"start": "From", "b": "Contagion (b)", **ENDS}, "To")
    table["Clearly above zero"] = study.clear.map(YES_NO)
    yield Folded("The numbers", Table("Rolling windows", table))
