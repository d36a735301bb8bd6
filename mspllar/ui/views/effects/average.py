"""Effects averaged over the explanations."""

from functools import partial

import streamlit as st

from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.sentences import average_sentences
from mspllar.analysis.sentences.second_opinion import second_opinion
from mspllar.analysis.tables import average_tables
from mspllar.exports import averaged
from mspllar.studies.verdict import Evidence
from mspllar.ui import navigation, page
from mspllar.ui.widgets import show


def view(analysis: Analysis, evidence: Evidence) -> None:
    labels, opinion = analysis.labels, second_opinion(analysis)
    with page.working("Averaging over the explanations"):
        section = analysis.views.get(("average effects", opinion), partial(averaged.effects, analysis, evidence))
    _, when, echo, *covariates = section.details
    show.lead(section.lead)
    show.note(opinion.reminder)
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
    show.note(
        average_sentences.METHOD,
        "For each effect over time, β(t), and for what drives the switching, base the page on the chosen model.",
    )
