"""Would it have forecast well?"""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from mspllar.analysis.computing import validation
from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.state.plan import BacktestPlan
from mspllar.analysis.state.series import span_of
from mspllar.exports import planned
from mspllar.exports.section import Section
from mspllar.limits import MAX_HORIZON
from mspllar.studies.backtest import Backtest
from mspllar.text import capitalised
from mspllar.ui.session import Session
from mspllar.ui.views import weighing
from mspllar.ui.widgets import jobs, show
from mspllar.ui.widgets.controls import bound, period_picker

_RULES = {"known": "As known at the time", "actual": "As they turned out"}


def _choices(visitor: Session, analysis: Analysis) -> BacktestPlan:
    index, period = analysis.result.data.index, analysis.labels.period
    record, choices, sample = visitor.record, visitor.work.backtests, span_of(index)
    choices[sample] = chosen = record.backtest or choices.get(sample) or validation.usual_backtest(analysis)

    def change(**values: Any) -> None:
        choices[sample], record.backtest = replace(choices[sample], **values), None

    with st.container(horizontal=True, vertical_alignment="bottom"):
        first = analysis.inputs.series.period(chosen.start)
        hint = "Every later count is predicted from estimates that use earlier counts only."
        period_picker("Predict from", index[len(index) // 4 :], first, lambda start: change(start=start), hint)
        hint = f"Totals over this many {period}s are scored, one after another, besides each next {period}."
        binding = bound("backtest horizon", chosen.horizon, lambda horizon: change(horizon=horizon))
        st.number_input(f"{capitalised(period)}s ahead", 1, MAX_HORIZON, width=140, help=hint, **binding)
        if analysis.inputs.settings.keys:
            hint = "Held at their last known values, as a forecaster had them; or foreseen, as in a scenario."
            binding = bound("backtest covariates", chosen.covariates, lambda rule: change(covariates=rule))
            st.segmented_control(
                "Covariates", list(_RULES), required=True, format_func=_RULES.__getitem__, help=hint, **binding
            )
        if analysis.is_small:
            weighing.basis_control()
    return chosen


def _details(section: Section, study: Backtest, period: str) -> None:
    show.text(*section.details)
    show.info(*section.cautions)
    if study.horizon > 1:
        show.chart(section.charts[planned.TOTALS_CHART], planned.TOTALS_CHART)
        show.table(section.tables[planned.TOTALS], planned.TOTALS)
        for title in (planned.steps_title(period), planned.EACH_TOTAL):
            with st.expander(title):
                show.table(section.tables[title], title)
    show.heading(f"One {period} ahead", f"A rising line is beating {study.baseline.lower()}.")
    show.chart(
        section.charts[planned.lead_title(study)], f"Cumulative lead of each model over {study.baseline.lower()}"
    )
    show.table(section.tables[planned.BACKTEST], planned.BACKTEST)
    show.note(section.method)


def view(visitor: Session, analysis: Analysis) -> None:
    visitor.review_studies(planned.BACKTEST)
    lead_place, plan, period = st.container(), visitor.plan, analysis.labels.period
    chosen = _choices(visitor, analysis)
    offer = (
        "Run the backtest",
        "Refits the models about once a year, at most 20 times. An average weighs the evidence again each time.",
    )
    key = (
        analysis.inputs.key,
        chosen,
        validation.backtest_estimator(analysis),
        *map(plan.compared.get, analysis.inputs.settings.keys),
    )
    study = jobs.study(
        "Backtest",
        key,
        partial(validation.run_backtest, analysis, plan, chosen),
        offer,
        at_once=chosen == plan.backtest,
    )
    visitor.record.backtest = None if study is None else chosen
    if study is None:
        with lead_place:
            show.lead("Would its forecasts have held? Make them from the past alone, and keep score.")
        return
    section = planned.backtest(analysis, study)
    with lead_place:
        show.lead(section.lead)
    _details(section, study, period)
    visitor.keep_study(section, partial(planned.backtest, study=study))
