"""What moves the intensity: the level, the economy or earlier events."""

import streamlit as st

from mspllar.analysis import findings, tables
from mspllar.charts.fit import decomposition_chart, effect_chart
from mspllar.ui import navigation, page, show

page.begin("effects")
analysis = page.fitted()
result, labels, recessions = analysis.result, analysis.labels, analysis.inputs.series.is_example

show.lead(findings.decomposition(result))
show.note(findings.offsetting(result))
chart_place = st.container()
show.text(
    "The three parts add up to the total. Systematic risk is what the covariates, present and past, contribute; "
    f"contagion is what earlier {labels.noun} contribute; the level is the rest. With several regimes the level moves "
    "too, and parts can offset each other: contagion falls wherever its coefficient is negative."
)
centred = st.toggle(
    "Show each part less its mean",
    key="effects centred",
    persist_state="session",
    help="Makes it easier to see which part moves with the total.",
)
with chart_place:
    show.chart(decomposition_chart(result, recessions, centred), "Level, systematic risk and contagion over time")

for key in analysis.inputs.settings.keys:
    show.heading(
        f"Effect of {labels.term(key)}",
        "Each regime's coefficient, weighted by the regime's smoothed probability. The band takes "
        "those weights as known.",
    )
    unit = labels.units[key]
    show.text(findings.covariate_effect(result, labels, key), f"Unit: {unit}." if unit else "")
    show.chart(effect_chart(result, key, recessions), f"Effect of {labels.term(key)} over time")
if not analysis.inputs.settings.keys:
    navigation.link_to("covariates", "Add a covariate to see its effect over time")
show.csv_button(tables.effects(result, labels), "Effects", "Parts and effects by period, CSV")
page.credit(analysis)
