"""Lessons 1 to 3: why counts cluster."""

from functools import partial

import streamlit as st

from mspllar.analysis.state.page_controls import CONTROLS
from mspllar.analysis.state.series import example_series
from mspllar.models.mspllar import MSPLLAR
from mspllar.sections.lessons import (
    CAUSES,
    STORIES,
    beyond_noise,
    causes_chart,
    causes_finding,
    dropped_default_chart,
    guess_finding,
    lesson_echo,
    mystery_chart,
    noise_chart,
    noise_finding,
)
from mspllar.studies import teaching, weigh_evidence
from mspllar.ui.session import Session
from mspllar.ui.widgets import jobs, show
from mspllar.ui.widgets.controls import in_url

_MOST_PERSISTENCE = 0.95


def _following(visitor: Session, name: str) -> int:
    return visitor.controls[name] % CONTROLS[name].high + 1


def noise(visitor: Session) -> None:
    counts = teaching.noise(visitor.controls["noise"])
    real = example_series("defaults")
    show.lead(noise_finding(counts))
    hint = "Ten more years of independent counts."
    st.button(
        "Draw new noise",
        help=hint,
        on_click=lambda: visitor.controls.update(noise=_following(visitor, "noise")),
        type="primary",
        icon=":material/casino:",
    )
    show.chart(noise_chart(counts), "Simulated noise, with its busiest and calmest months marked")
    show.text(
        "Chance alone makes crises and lulls. A cluster means something only if it is more than chance would make.",
        beyond_noise(real.within(real.window)),
    )
    show.note(f"The chart is simulated. US corporate defaults: {real.credit}.")


def echo(visitor: Session) -> None:
    values = visitor.controls

    def make_room(name: str) -> None:
        values[name] = min(values[name], round(_MOST_PERSISTENCE - values["b" if name == "a" else "a"], 2))

    make_room("a")
    extra = teaching.echo(values["a"], values["b"])
    show.lead(lesson_echo(extra))
    limit = f"The other slider gives way if a + b would pass {_MOST_PERSISTENCE}: from 1 on, the model is not stable."
    labels = {"b": "Contagion (b): the first month's echo", "a": "Feedback (a): how much carries on"}
    for column, (name, other) in zip(st.columns(2, gap="large"), [("b", "a"), ("a", "b")], strict=True):
        in_url(column.slider, labels[name], name, partial(make_room, other), step=0.05, help=limit)
    show.chart(dropped_default_chart(extra), "The extra defaults that follow one extra default")
    st.latex(
        r"""\eta_t = \underbrace{d}_{\text{level}} + \underbrace{a\,\eta_{t-1}}_{\text{feedback}}
        + \underbrace{b\log(1+Y_{t-1})}_{\text{contagion}}
        + \underbrace{\beta^\top x_t}_{\text{economy}}"""
    )
    show.note(
        "Y is a month's count, η the log of its expected value, and x measures the economy.",
        f"The chart is an illustration at {teaching.MEAN:g} defaults a month; Effects has the echo in real data.",
    )


def guess(visitor: Session) -> None:
    number = visitor.controls["mystery"]
    guessed = visitor.controls["guess"]
    mystery = teaching.mystery(number)
    question = "These simulated defaults cluster for one reason. Which is it? Guess first."
    show.lead(guess_finding(guessed, mystery.cause) if guessed else question)
    with show.row("center"):
        names = CAUSES
        in_url(st.segmented_control, "Your guess", "guess", format_func=names.get, label_visibility="collapsed")
        st.button(
            "Another series",
            help=f"This is number {number}. Everyone with the same link sees the same one.",
            on_click=lambda: visitor.controls.update(mystery=_following(visitor, "mystery"), guess=None),
            icon=":material/casino:",
        )
    if not guessed:
        show.chart(mystery_chart(mystery, revealed=False), "A simulated series whose cause is hidden")
        st.markdown(
            "**Contagion:** each default makes more defaults likely. **Regimes:** calm and troubled spells take turns. "
            "**A hidden risk:** something that nobody measures drifts up and down."
        )
        return
    left, right = st.columns([2, 1])
    with left:
        show.chart(mystery_chart(mystery, revealed=True), "The simulated series and its true expected counts")
    sentence = st.empty()
    with sentence:
        show.text(STORIES[mystery.cause])
    with right:
        model = MSPLLAR(mystery.counts)
        purpose = "The same weighing as on the Overview."
        offer = "Weigh the evidence", purpose
        if evidence := jobs.study("Weighing the causes", number, partial(weigh_evidence, model), offer, at_once=True):
            chances = teaching.chances_of_causes(evidence)
            show.chart(causes_chart(chances, mystery.cause), "The probability of each cause")
            with sentence:
                show.text(STORIES[mystery.cause], causes_finding(chances, mystery.cause))
    show.note(
        f"The Overview would say: {evidence.headline('defaults')}" if evidence else "",
        "Before the counts are seen, contagion has a 50% chance. Its bar includes mixtures with the other causes.",
    )
