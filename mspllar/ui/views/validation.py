"""The controls of the backtest, and of the rolling windows."""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from mspllar.analysis.fitted import Analysis
from mspllar.analysis.plan import BacktestPlan
from mspllar.analysis.series import span_of
from mspllar.analysis.validation import backtest_estimator, run_backtest, run_rolling, usual_backtest
from mspllar.limits import MAX_HORIZON
from mspllar.sections.contents import BACKTEST, ROLLING
from mspllar.sections.validation import backtest_section, rolling_section
from mspllar.studies.rolling import SHORTEST_WINDOW, usual_width
from mspllar.text import capitalised
from mspllar.ui import page
from mspllar.ui.session import Session
from mspllar.ui.views import weighing
from mspllar.ui.widgets import jobs, show
from mspllar.ui.widgets.controls import bound, period_picker

_RULES = {"known": "As known at the time", "actual": "As they turned out"}


def _choices(visitor: Session, analysis: Analysis) -> BacktestPlan:
    index = analysis.result.data.index
    period = analysis.labels.period
    record = visitor.record
    choices = visitor.work.backtests
    sample = "~".join(span_of(index))
    choices[sample] = chosen = record.backtest or choices.get(sample) or usual_backtest(analysis)

    def change(**values: Any) -> None:
        choices[sample] = replace(choices[sample], **values)
        record.backtest = None

    with show.row():
        first = analysis.series.period(chosen.start)
        hint = "Every later count is predicted from estimates that use earlier counts only."
        period_picker("Predict from", index[len(index) // 4 :], first, lambda start: change(start=start), hint)
        hint = f"Totals over this many {period}s are scored, one after another, besides each next {period}."
        binding = bound("backtest horizon", chosen.horizon, lambda horizon: change(horizon=horizon))
        st.number_input(f"{capitalised(period)}s ahead", 1, MAX_HORIZON, width=140, help=hint, **binding)
        if analysis.settings.keys:
            hint = "Held at their last known values, as a forecaster had them; or foreseen, as in a scenario."
            binding = bound("backtest covariates", chosen.covariates, lambda rule: change(covariates=rule))
            st.segmented_control(
                "Covariates", list(_RULES), required=True, format_func=_RULES.__getitem__, help=hint, **binding
            )
        if analysis.is_small:
            weighing.basis_control()
    return chosen


def backtest_view(visitor: Session, analysis: Analysis) -> None:
    visitor.review_studies(BACKTEST)
    lead_place = st.container()
    plan = visitor.plan
    chosen = _choices(visitor, analysis)
    offer = (
        "Run the backtest",
        "Refits the models about once a year, at most 20 times. An average weighs the evidence again each time.",
    )
    key = (
        analysis.inputs.key,
        chosen,
        backtest_estimator(analysis),
        *plan.shelf,
        *map(plan.compared.get, analysis.settings.keys),
    )
    study = jobs.study(
        "Backtest",
        key,
        partial(run_backtest, analysis, plan, chosen),
        offer,
        at_once=chosen == plan.backtest,
    )
    visitor.record.backtest = None if study is None else chosen
    if study is None:
        with lead_place:
            show.lead("Would its forecasts have held? Make them from the past alone, and keep score.")
    else:
        page.show_study(BACKTEST, partial(backtest_section, study=study), lead_place)


def rolling_view(visitor: Session, analysis: Analysis) -> None:
    visitor.review_studies(ROLLING)
    index = analysis.result.data.index
    lead_place = st.container()
    record = visitor.record
    widths = visitor.work.rolling_widths
    longest = max(len(index), SHORTEST_WINDOW)
    widths[longest] = width = min(record.rolling_width or widths.get(longest) or usual_width(index), longest)

    def change(width: int) -> None:
        widths[longest] = width
        record.rolling_width = None

    label = f"{capitalised(analysis.labels.period)}s in a window"
    hint = "Shorter windows follow change more closely, and say less about it."
    st.number_input(label, SHORTEST_WINDOW, longest, width=200, help=hint, **bound("rolling width", width, change))
    offer = "Fit the windows", "Fits one regime to each of up to 30 windows."
    run = partial(run_rolling, analysis, width)
    study = jobs.study(ROLLING, (analysis.inputs.key, width), run, offer, at_once=width == record.rolling_width)
    record.rolling_width = None if study is None else width
    if study is None:
        with lead_place:
            show.lead("Does contagion come and go? Fit one window after another, with no regimes assumed.")
    else:
        page.show_study(ROLLING, partial(rolling_section, study=study), lead_place)
