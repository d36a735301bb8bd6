"""Has contagion changed over time?"""

from functools import partial

import streamlit as st

from mspllar.analysis.computing import validation
from mspllar.analysis.computing.assembly import Analysis
from mspllar.exports import planned
from mspllar.studies.rolling import SHORTEST_WINDOW, usual_width
from mspllar.text import capitalised
from mspllar.ui.session import Session
from mspllar.ui.widgets import jobs, show


def view(visitor: Session, analysis: Analysis) -> None:
    visitor.forget(planned.ROLLING)
    index, lead_place, saved = analysis.result.data.index, st.container(), visitor.plan.rolling_width
    longest = max(len(index), SHORTEST_WINDOW)
    label = f"{capitalised(analysis.labels.period)}s in a window"
    width = st.number_input(
        label,
        SHORTEST_WINDOW,
        longest,
        min(saved or usual_width(index), longest),
        key=f"rolling width {len(index)} {visitor.reopenings}",
        persist_state="session",
        width=200,
        help="Shorter windows follow change more closely, and say less about it.",
    )
    offer = "Fit the windows", "Fits one regime to each of up to 30 windows."
    run = partial(validation.run_rolling, analysis, width)
    study = jobs.study(planned.ROLLING, (analysis, width), run, offer, at_once=width == saved)
    visitor.change_plan(rolling_width=None if study is None else width)
    if study is None:
        with lead_place:
            show.lead("Does contagion come and go? Fit one window after another, with no regimes assumed.")
        return
    section = planned.rolling(analysis, study)
    with lead_place:
        show.lead(section.lead)
    show.chart(section.charts[planned.CONTAGION_OVER_TIME], "The contagion coefficient in each window")
    show.note(section.method)
    with st.expander("The numbers"):
        show.table(section.tables[planned.ROLLING], planned.ROLLING)
    visitor.record(section)
