"""Would it have forecast well?"""

import pandas as pd
import streamlit as st

from mspllar.analysis import study_findings, study_tables
from mspllar.analysis.assembly import Analysis
from mspllar.analysis.labels import span_text
from mspllar.charts.studies import backtest_chart
from mspllar.exports.contents import Section
from mspllar.sources.frequency import period_label
from mspllar.studies.backtest import NAIVE_PERIODS, backtest, default_start
from mspllar.text import plural
from mspllar.ui import jobs, show
from mspllar.ui.session import Session

_MOST_STARTS = 500


def view(visitor: Session, analysis: Analysis) -> None:
    visitor.forget("Backtest")
    result, period, seed = analysis.result, analysis.labels.period, visitor.settings.seed
    index, lead_place = result.data.index, st.container()
    usual: pd.Period | int = default_start(index)
    starts = {
        period_label(each): each for each in sorted({*index[len(index) // 4 :: len(index) // _MOST_STARTS + 1], usual})
    }
    label = st.selectbox(
        "Predict from",
        list(starts),
        list(starts).index(period_label(usual)),
        key=f"backtest start {span_text(index[0], index[-1])}",
        persist_state="session",
        filter_mode="prefix",
        width=200,
        help="Every later count is predicted from estimates that use earlier counts only.",
    )
    study = jobs.study(
        "Backtest",
        (analysis, label),
        lambda runner: backtest(result, starts[label], seed=seed, runner=runner),
        "Run the backtest",
        "Refits three models about once a year, at most 20 times, with the estimator chosen in the sidebar.",
    )
    if study is None:
        with lead_place:
            show.lead(f"Do regimes forecast better? Predict each {period} from the past alone, and keep score.")
        return
    sentence, table = study_findings.backtest(study), study_tables.backtest(study)
    chart = backtest_chart(study, analysis.inputs.series.is_example)
    method = (
        f"{plural(len(study.periods), period)} predicted one step ahead, with {plural(study.refits, 'refit')}. Lower "
        "scores are better; in the chart, a rising line is beating one regime. The hidden Markov model has regimes but "
        "no dynamics or covariates, the pool averages the three models, and the naive forecast is a Poisson at the "
        f"mean of the last {NAIVE_PERIODS} counts. A {period}'s covariates are taken as known: lag them for a stricter "
        "test."
    )
    with lead_place:
        show.lead(sentence)
    show.chart(chart, "Cumulative lead of each model over one regime")
    show.table(table, "Backtest")
    show.note(method, f"{plural(study.unconverged, 'fit')} did not converge." if study.unconverged else "")
    visitor.record(Section("Backtest", [sentence, method], {"Backtest": table}, {"Lead over one regime": chart}))
