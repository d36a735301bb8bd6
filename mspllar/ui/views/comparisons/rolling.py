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
from mspllar.ui.widgets.controls import bound


def view(visitor: Session, analysis: Analysis) -> None:
    visitor.review_studies(planned.ROLLING)
    index, lead_place = analysis.result.data.index, st.container()
    record, widths, longest = visitor.record, visitor.work.rolling_widths, max(len(index), SHORTEST_WINDOW)
    widths[longest] = width = min(record.rolling_width or widths.get(longest) or usual_width(index), longest)

    def change(width: int) -> None:
        widths[longest], record.rolling_width = width, None

    label = f"{capitalised(analysis.labels.period)}s in a window"
    hint = "Shorter windows follow change more closely, and say less about it."
    st.number_input(label, SHORTEST_WINDOW, longest, width=200, help=hint, **bound("rolling width", width, change))
    offer = "Fit the windows", "Fits one regime to each of up to 30 windows."
    run = partial(validation.run_rolling, analysis, width)
    study = jobs.study(planned.ROLLING, (analysis.inputs.key, width), run, offer, at_once=width == record.rolling_width)
    record.rolling_width = None if study is None else width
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
    visitor.keep_study(section, partial(planned.rolling, study=study))
