"""Effects averaged over the explanations."""

from functools import partial

import streamlit as st

from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.sentences import average_sentences
from mspllar.analysis.tables import average_tables
from mspllar.exports import averaged
from mspllar.studies.verdict import Evidence
from mspllar.ui import navigation, page
from mspllar.ui.views.effects import chosen_model
from mspllar.ui.widgets import show


def view(analysis: Analysis, evidence: Evidence) -> None:
    labels = analysis.labels
    with page.working("Averaging over the explanations"):
        section = analysis.views.get("average effects", partial(averaged.effects, analysis, evidence))
    when, echo, *covariates = section.details
    show.lead(section.lead)
    show.chart(section.charts[averaged.SOURCES], "The expected counts over time, by source")
    show.text(when)
    show.note(average_sentences.how_split(analysis), *section.cautions)
    with st.expander("All the shares"):
        show.table(section.tables[averaged.SHARES], averaged.SHARES)
        show.csv_button(partial(average_tables.attribution, evidence, labels), "Sources", "Sources by period, CSV")

    show.heading(f"How many {labels.noun} follow one extra?", "Those that follow from those that follow are included.")
    show.text(echo)
    if averaged.ECHO in section.charts:
        show.chart(section.charts[averaged.ECHO], averaged.ECHO)

    show.heading("What does the economy do?", "The later figure includes feedback and contagion.")
    for sentence in covariates:
        show.text(sentence)
    if averaged.PERCENT in section.tables:
        show.table(section.tables[averaged.PERCENT], averaged.PERCENT)
    else:
        navigation.page_link("covariates", "Add a covariate to see its effect")
    show.note(average_sentences.METHOD)
    if analysis.inputs.settings.exog_names:
        _over_time(analysis)


def _over_time(analysis: Analysis) -> None:
    """It needs regimes that last through all the draws, so it is the chosen model's."""
    if not page.has_draws(analysis):
        return
    with st.container():
        show.warnings(analysis.labels.notes(analysis.result.search_warnings, analysis.result))
    for key in analysis.inputs.settings.exog_names:
        title = f"{analysis.labels.term(key)}: its effect over time, β(t)"
        chosen_model.over_time(analysis, key, title, with_tests=False)
    show.note("β(t) is from the model in the sidebar. The figures above it come from all the explanations.")
