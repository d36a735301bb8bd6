"""The series behind a total: sectors, states, ratings, or whatever a file is broken down by."""

from dataclasses import replace

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.analysis.by_series import by_series
from mspllar.ui import page
from mspllar.ui.navigation import page_link
from mspllar.ui.views import by_series as view
from mspllar.ui.widgets import show

visitor = page.begin("sectors")
if not visitor.series.grouping:
    show.lead(f"{visitor.work.name} is one series, with no parts to compare.")
    show.text(
        "This page compares the sectors, regions or ratings that add up to a total. Upload a file that has several, "
        "and open all of them. Both examples have such parts too."
    )
    page_link("data", "Upload a file")
    st.stop()

visitor.work.plan = replace(visitor.work.plan, by_series=True)
analysis = page.fitted(doubts=False)
view.view(by_series(analysis))
page.credit(analysis)
