"""The counts to come, under scenarios for the covariates."""

from functools import partial

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.analysis.outlook import Outlook, far_tail, look_ahead, suspect_spells
from mspllar.analysis.plan import EDITED
from mspllar.analysis.scenario_paths import ScenarioPaths, usable_paths
from mspllar.errors import InputError
from mspllar.sections.forecast.counts import forecast, rests_on
from mspllar.ui import page
from mspllar.ui.views import weighing
from mspllar.ui.widgets import jobs, loss_controls, scenario_controls, show
from mspllar.ui.widgets.scenario_files import scenario_files, unread


def check_far_tail(paths: ScenarioPaths, ahead: Outlook) -> None:
    """Names the periods that it rests on, and offers to leave them out."""
    if not analysis.views.get("suspect spells", partial(suspect_spells, analysis)):
        return
    key = analysis, ahead.evidence is None, paths.key, *ahead.test.probabilities.items()
    offer = "Check the far tail", "Forecasts again without the most unusual periods."
    tail = jobs.study("Checking the far tail", key, partial(far_tail, paths, ahead), offer, at_once=True)
    if tail:
        show.warnings([rests_on(ahead, tail)])
        mark = partial(visitor.change, exceptional=(*visitor.settings.exceptional, *tail.spells))
        st.button("Mark as exceptional", help="Every page then leaves them out. Undo it under Advanced.", on_click=mark)


visitor = page.begin("forecast", weighing.basis_control)
analysis = page.fitted(doubts=not visitor.settings.average)
if not weighing.followed(analysis):
    page.with_draws(analysis, doubts=visitor.settings.average)
paths = usable_paths(analysis, visitor.plan)

# The controls are drawn first, so that they are there to undo whatever makes a forecast fail.
lead_place = st.container()
with show.row():
    scenario_controls.choices(visitor, paths)
with st.container():
    if EDITED in paths.chosen:
        scenario_controls.editor(visitor, paths)
with st.expander("Scenarios from a file", expanded=bool(paths.problem or unread(visitor))):
    show.warnings([paths.problem])
    scenario_files(visitor, analysis)
with lead_place:
    try:
        with page.working("Simulating"):
            ahead = look_ahead(paths, visitor.simulations)
            section = list(forecast(ahead))
    except InputError as error:
        show.error(error)
        st.stop()
places = show.blocks(section, {"lead": lead_place})
with places["entries"], st.expander("Probabilities and losses"):
    scenario_controls.probabilities(visitor, paths)
    loss_controls.losses(visitor, paths)
page.credit(analysis)
if not ahead.evidence:
    weighing.say_weight(analysis, places["weight"])
with places["far tail"]:
    check_far_tail(paths, ahead)
