"""The dashboard: navigation and the shared sidebar."""

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.ui import attendance, jobs, navigation, page, session, sidebar
from mspllar.ui.turns import TURNS

with TURNS.taken(), page.guarded():
    st.set_page_config(page_icon="📈", layout="wide")  # a Material icon would be fetched from Google
    chosen = navigation.chosen_page()
    if attendance.admitted():
        page.style()
        if chosen.url_path not in navigation.LEARN:
            with st.sidebar, page.guarded():
                sidebar.sidebar(session.current())
        session.write_link(chosen.url_path)
        with page.guarded():
            chosen.run()
        jobs.drop_outdated(session.current())
