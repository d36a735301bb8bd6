"""Would it have forecast well?"""

from dataclasses import replace
from typing import Any

import streamlit as st

from mspllar.analysis import validation
from mspllar.analysis.assembly import Analysis
from mspllar.analysis.plan import BacktestPlan
from mspllar.exports import planned
from mspllar.exports.section import Section
from mspllar.limits import MAX_HORIZON
from mspllar.text import capitalised
from mspllar.ui import jobs, show
from mspllar.ui.controls import bound, period_picker
from mspllar.ui.session import Session

_RULES = {"known": "As known at the time", "actual": "As they turned out"}


def _choices(visitor: Session, analysis: Analysis) -> BacktestPlan:
    index, period = analysis.result.data.index, analysis.labels.period
    usual = visitor.plan.backtest or validation.usual_backtest(analysis)
    state = visitor.remembered("backtest choices", (index[0], index[-1], visitor.reopenings), lambda: {"chosen": usual})
    chosen: BacktestPlan = state["chosen"]

    def change(**values: Any) -> None:
        state["chosen"] = replace(state["chosen"], **values)

    with st.container(horizontal=True, vertical_alignment="bottom"):
        period_picker(
            "Predict from",
            index[len(index) // 4 :],
            analysis.inputs.series.period(chosen.start),
            lambda start: change(start=start),
            "Every later count is predicted from estimates that use earlier counts only.",
        )
        bound(
            st.number_input,
            f"{capitalised(period)}s ahead",
            chosen.horizon,
            lambda horizon: change(horizon=horizon),
            key="backtest horizon",
            min_value=1,
            max_value=MAX_HORIZON,
            width=140,
            help=f"Totals over this many {period}s are scored, one after another, besides each next {period}.",
        )
        if analysis.inputs.settings.keys:
            bound(
                st.segmented_control,
                "Covariates",
                chosen.covariates,
                lambda rule: change(covariates=rule),
                key="backtest covariates",
                options=list(_RULES),
                format_func=_RULES.get,
                required=True,
                help="Held at their last known values, as a forecaster had them; or foreseen, as in a scenario.",
            )
    return chosen


def _details(section: Section, period: str) -> None:
    show.text(section.sentences[1])
    show.info(*section.sentences[2:-1])
    for title, chart in list(section.charts.items())[:-1]:
        show.chart(chart, title)
    *longer, one_step = section.tables.items()
    for title, table in longer[:1]:
        show.table(table, title)
    for title, table in longer[1:]:
        with st.expander(title):
            show.table(table, title)
    show.heading(f"One {period} ahead", "A rising line is beating one regime.")
    show.chart(section.charts["Lead over one regime"], "Cumulative lead of each model over one regime")
    show.table(one_step[1], one_step[0])
    show.note(section.sentences[-1])


def view(visitor: Session, analysis: Analysis) -> None:
    visitor.forget(planned.BACKTEST)
    lead_place, plan, period = st.container(), visitor.plan, analysis.labels.period
    chosen = _choices(visitor, analysis)
    study = jobs.study(
        "Backtest",
        (analysis, chosen, *map(plan.compared.get, analysis.inputs.settings.keys)),
        lambda runner: validation.run_backtest(analysis, plan, chosen, runner),
        "Run the backtest",
        "Refits three models about once a year, at most 20 times, with the estimator chosen in the sidebar.",
        at_once=chosen == plan.backtest,
    )
    visitor.change_plan(backtest=None if study is None else chosen)
    if study is None:
        with lead_place:
            show.lead("Would its forecasts have held? Make them from the past alone, and keep score.")
        return
    section = planned.backtest(analysis, study)
    with lead_place:
        show.lead(section.sentences[0])
    _details(section, period)
    visitor.record(section)
