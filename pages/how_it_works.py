"""The lessons. A link names one, and carries its controls."""

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.ui import navigation, page
from mspllar.ui.views.lessons import clustering, fitting
from mspllar.ui.widgets.controls import in_url

LESSONS = {
    1: ("Noise clusters too", clustering.noise),
    2: ("The echo", clustering.echo),
    3: ("Guess the cause", clustering.guess),
    4: ("Too many paths", fitting.paths),
    5: ("The filter", fitting.the_filter),
    6: ("False alarms", fitting.false_alarms),
}


def choose_lesson() -> None:
    titles = {number: f"{number}\\. {title}" for number, (title, _) in LESSONS.items()}
    in_url(
        st.segmented_control, "Lesson", "lesson", format_func=titles.get, required=True, label_visibility="collapsed"
    )


visitor = page.begin("how_it_works", choose_lesson)
number = visitor.controls["lesson"]
with st.container(key=f"lesson {number}"):
    LESSONS[number][1](visitor)
with st.container(horizontal=True, vertical_alignment="center"):
    if number + 1 in LESSONS:
        st.button(
            f"Next lesson: {LESSONS[number + 1][0]}",
            help="The address in your browser leads back to what you see now.",
            on_click=lambda: visitor.controls.update(lesson=number + 1),
        )
    else:
        navigation.page_link("overview", "See the verdict on real defaults")
        navigation.page_link("simulation_lab", "Choose your own truth, in the Simulation lab")
    navigation.page_link("glossary", "Glossary")
