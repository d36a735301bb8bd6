"""Names the periods that a forecast's far tail rests on, and offers to leave them out."""

from functools import partial

import streamlit as st

from mspllar.analysis.computing.far_tail import far_tail, suspect_spells
from mspllar.analysis.computing.outlook import Outlook
from mspllar.analysis.computing.scenario_paths import ScenarioPaths
from mspllar.analysis.sentences import forecast_sentences
from mspllar.ui import session
from mspllar.ui.widgets import jobs, show


def view(paths: ScenarioPaths, ahead: Outlook) -> None:
    analysis, visitor = ahead.analysis, session.current()
    if not analysis.views.get("suspect spells", partial(suspect_spells, analysis)):
        return
    key = analysis, ahead.evidence is None, paths.key, *ahead.test.probabilities.items()
    offer = "Check the far tail", "Forecasts again without the most unusual periods."
    tail = jobs.study("Checking the far tail", key, partial(far_tail, paths, ahead), offer, at_once=True)
    if tail:
        show.warnings([forecast_sentences.rests_on(ahead, tail)])
        mark = partial(visitor.change, exceptional=(*visitor.settings.exceptional, *tail.spells))
        st.button("Mark as exceptional", help="Every page then leaves them out. Undo it under Advanced.", on_click=mark)
