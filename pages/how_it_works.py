"""The lessons. A link names one, and carries its controls."""

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.ui import page
from mspllar.ui.navigation import page_link
from mspllar.ui.views import lessons
from mspllar.ui.widgets import show
from mspllar.ui.widgets.controls import in_url

LESSONS = {
    1: ("Noise clusters too", lessons.noise),
    2: ("The echo", lessons.echo),
    3: ("Guess the cause", lessons.guess),
    4: ("Too many paths", lessons.paths),
    5: ("The filter", lessons.the_filter),
    6: ("False alarms", lessons.false_alarms),
}


def choose_lesson() -> None:
    titles = {number: f"{number}\\. {title}" for number, (title, _) in LESSONS.items()}
    in_url(
        st.segmented_control, "Lesson", "lesson", format_func=titles.get, required=True, label_visibility="collapsed"
    )


visitor = page.begin("how_it_works", choose_lesson)
number = visitor.controls["lesson"]
with st.container(key=f"lesson {number}"):
    to_the_top = f"document.querySelector('[data-testid=stMain]')?.scrollTo(0, 0)  // as lesson {number} appears"
    st.container(key="to-the-top").html(f"<script>{to_the_top}</script>", unsafe_allow_javascript=True)
    LESSONS[number][1](visitor)
with show.row("center"):
    if number + 1 in LESSONS:
        st.button(
            f"Next lesson: {LESSONS[number + 1][0]}",
            help="The address in your browser leads back to what you see now.",
            on_click=lambda: visitor.controls.update(lesson=number + 1),
        )
    else:
        page_link("overview", "See the verdict on real defaults")
        page_link("simulation_lab", "Choose your own truth, in the Simulation lab")
    page_link("glossary", "Glossary")
