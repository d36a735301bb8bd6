"""The dashboard: navigation and the shared sidebar."""

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.ui import address, navigation, page, session
from mspllar.ui.hosting import attendance
from mspllar.ui.turns import TURNS
from mspllar.ui.widgets import sidebar


def show(chosen: st.Page) -> None:
    """Streamlit keeps the last script's globals, so the visitor must not be one of them."""
    address.write(chosen.url_path)
    visitor = session.current()
    try:
        with page.guarded():
            chosen.run()
        address.write(chosen.url_path)  # a study may have joined the analysis
    finally:
        visitor.keep_work()
    visitor.end_page()


with TURNS.taken(), page.guarded():
    st.set_page_config(page_icon="📈", layout="wide")  # a Material icon would be fetched from Google
    chosen, grouping = navigation.chosen_page(), navigation.grouping()
    if attendance.admitted(chosen.url_path or "overview"):
        if navigation.grouping() != grouping:  # a new visitor's series is known only now
            chosen = navigation.chosen_page()
        page.style()
        if chosen.url_path not in navigation.LEARN:
            with st.sidebar, page.guarded():
                sidebar.sidebar(session.current())
        show(chosen)
