"""The counts to come, under scenarios for the covariates."""

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.analysis.computing import outlook
from mspllar.analysis.computing.scenario_paths import usable_paths
from mspllar.analysis.sentences import forecast_sentences, loss_sentences
from mspllar.analysis.state.plan import EDITED
from mspllar.analysis.tables import forecast_tables
from mspllar.charts.forecast import regimes_ahead_chart
from mspllar.errors import InputError
from mspllar.exports import planned
from mspllar.text import capitalised
from mspllar.ui import page
from mspllar.ui.views import far_tail, weighing
from mspllar.ui.widgets import loss_controls, scenario_controls, show
from mspllar.ui.widgets.scenario_files import scenario_files, unread

visitor = page.begin("forecast", weighing.basis_control)
analysis = page.fitted(doubts=not visitor.settings.average)
if not weighing.followed(analysis):
    page.with_draws(analysis, doubts=visitor.settings.average)
result, labels = analysis.result, analysis.labels
paths, problem = usable_paths(analysis, visitor.plan)

# The controls are drawn first, so that they are there to undo whatever makes a forecast fail.
lead_place = st.container()
with st.container(horizontal=True, vertical_alignment="bottom"):
    scenario_controls.choices(visitor, paths)
with st.container():
    if EDITED in paths.chosen:
        scenario_controls.editor(visitor, paths)
with st.expander("Scenarios from a file", expanded=bool(problem or unread(visitor))):
    show.warnings(filter(None, [problem]))
    scenario_files(visitor, analysis)
chart_place = st.container()

with lead_place:
    try:
        with page.working("Simulating"):
            ahead = outlook.look_ahead(paths, visitor.simulations)
            section = planned.stress_test(ahead, problem)
    except InputError as error:
        show.error(error)
        st.stop()
    show.lead(forecast_sentences.finding(ahead))
    weight_place = st.empty()
with chart_place:
    show.chart(section.charts[planned.SCENARIOS], "The counts ahead, by scenario")
    several = len(ahead.covariates) > 1
    plug_in = "The plug-in line is the paper's forecast, which feeds each prediction back as if it were a count."
    show.note(
        "Each line is a scenario's mean, within its 90% range." if several else plug_in * ahead.has_plug_in,
        forecast_sentences.what_is_held(ahead),
        forecast_sentences.what_happened(ahead),
    )
    show.info(*ahead.notes, forecast_sentences.idle_covariates(ahead))
    show.warnings(ahead.warnings)
    show.info(forecast_sentences.gentler_transform(ahead))

show.heading("The total over the horizon")
show.table(section.tables[forecast_tables.TOTALS], forecast_tables.TOTALS)
tail_place = st.container()
show.note(forecast_sentences.method(ahead))
with st.expander("Probabilities and losses"):
    scenario_controls.probabilities(visitor, paths)
    loss_controls.losses(visitor, paths)
with st.container():
    show.warnings(filter(None, [ahead.unweighted, ahead.no_losses]))
    for title, table in forecast_tables.scaled(ahead).items():
        is_losses = title == forecast_tables.LOSSES
        show.heading(capitalised(loss_sentences.losses_in_their_unit(ahead)) if is_losses else title)
        show.table(table, title)
    show.note(loss_sentences.assumptions(ahead))

show.heading(forecast_tables.BUILT, loss_sentences.how_built(ahead))
show.text(loss_sentences.capital(ahead))
show.chart(section.charts[forecast_tables.BUILT], forecast_tables.BUILT)
show.text(forecast_sentences.capital_finding(ahead))
tails = [title for title in (planned.LOSS_TAIL, planned.TAIL) if title in section.charts]
with st.expander("The tail, with contagion and without"):
    for title in tails:
        show.chart(section.charts[title], title)
    show.note(forecast_sentences.SWITCHED_OFF * ahead.has_contagion)
    for title in (forecast_tables.CAPITAL, forecast_tables.LOSS_CAPITAL, forecast_tables.BUILT):
        if title in section.tables:
            show.note(f"{title}:")
            show.table(section.tables[title], title)

shown = planned.SCENARIOS, forecast_tables.BUILT, *tails
smaller = {title: chart for title, chart in section.charts.items() if title not in shown}
if ahead.regimes > 1 and planned.REGIMES not in smaller:
    smaller["Regimes ahead, in every scenario"] = regimes_ahead_chart(result, next(iter(ahead.test.forecasts.values())))
for title in show.in_columns(list(smaller), 2):
    show.heading(title)
    show.chart(smaller[title], title)
with st.expander(f"The forecast, {labels.period} by {labels.period}"):
    show.table(section.tables[planned.FORECAST], planned.FORECAST)
page.credit(analysis)
if not ahead.evidence:
    weighing.model_weight(analysis, weight_place)
with tail_place:
    far_tail.view(paths, ahead)
