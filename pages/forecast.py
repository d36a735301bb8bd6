"""The counts to come, under scenarios for the covariates."""

import pandas as pd
import streamlit as st

from mspllar.analysis import outlook
from mspllar.charts import forecast as charts
from mspllar.exports.contents import Section
from mspllar.limits import MAX_HORIZON
from mspllar.ui import page, show
from mspllar.ui.posterior import with_draws
from mspllar.ui.scenario_controls import chosen_scenarios

visitor = page.begin("forecast")
analysis = with_draws(page.fitted())
result, labels = analysis.result, analysis.labels
visitor.forget("Forecast")

lead_place, controls, editor_place = (
    st.container(),
    st.container(horizontal=True, vertical_alignment="bottom"),
    st.container(),
)
steps = controls.number_input(
    f"{labels.period.capitalize()}s ahead",
    1,
    MAX_HORIZON,
    outlook.usual_horizon(analysis),
    key=f"horizon in {labels.period}s",
    persist_state="session",
    width=140,
    help="The forecast starts where the sample ends.",
)
paths = chosen_scenarios(visitor, analysis, steps, controls, editor_place)
with page.working("Simulating"):
    forecasts = {name: outlook.forecast_under(analysis, path) for name, path in paths.items()}
sentence, later = outlook.finding(forecasts, labels), outlook.later_counts(analysis, steps)
with lead_place:
    show.lead(sentence)
    show.warnings(outlook.warnings(forecasts))

colours, ceiling = charts.scenario_colours(list(paths)), charts.fan_ceiling(result.counts, forecasts, later)
fans = {
    name: charts.fan_chart(result.counts, each, later, labels, ceiling, colours[name])
    for name, each in forecasts.items()
}
for name in show.in_columns(list(fans), 2):
    if len(fans) > 1:
        show.heading(name)
    show.chart(fans[name], f"Fan chart: {name}")
show.note(
    "The ranges and the mean come from simulated paths, and",
    "leave out" if result.estimator == "ml" else "include",
    "the uncertainty of the estimates. The plug-in line is the paper's forecast, which feeds each prediction back as "
    "if it were a count.",
    "" if result.data.exposure is None else "The exposure keeps its last value.",
)

show.heading("The total over the horizon", "A column such as 99% is the total that is exceeded once in a hundred.")
threshold = st.number_input(
    "Chance of a total of at least",
    min_value=0,
    value=None,
    key="forecast threshold",
    persist_state="session",
    placeholder="Type a total",
    width=260,
    help="Adds a column to the table.",
)
totals = outlook.totals_table(forecasts, threshold)
show.table(totals, "Forecast total")
left, right = st.columns(2) if result.k_regimes > 1 else (st.container(), None)
with left:
    show.heading("Tail risk")
    show.chart(charts.tail_chart(forecasts, colours, labels), "Chance that the total reaches each value")
if right:
    with right:
        show.heading("Regimes ahead", "The same in every scenario: covariates do not move the regimes.")
        show.chart(charts.regimes_ahead_chart(next(iter(forecasts.values()))), "Regime probabilities ahead")

for key in show.in_columns(analysis.inputs.settings.keys, 2):
    history: pd.Series = analysis.inputs.sample.exog[key]
    show.heading(labels.term(key))
    show.chart(charts.scenario_chart(history, paths, colours, labels.units[key]), f"Scenarios for {labels.term(key)}")
by_step = outlook.steps_table(forecasts, labels)
with st.expander(f"The forecast, {labels.period} by {labels.period}"):
    show.table(by_step, "Forecast")
visitor.record(
    Section("Forecast", [sentence, *outlook.warnings(forecasts)], {"Forecast total": totals, "Forecast": by_step}, fans)
)
page.credit(analysis)
