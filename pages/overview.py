"""Counts, predictions and regime probabilities, under the verdict."""

from functools import partial

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.analysis.labels import PREDICTIONS
from mspllar.models.switching import is_compiled
from mspllar.sections.counts import first_choices
from mspllar.sections.effects.average import average_covariates
from mspllar.sections.effects.chosen_model import model_covariates
from mspllar.sections.fit import (
    FIT_HELP,
    chart_before_draws,
    current_regime,
    how_clear,
    measures,
    model_weight,
    overview_chart,
    viterbi_finding,
)
from mspllar.ui import page
from mspllar.ui.views import shelf
from mspllar.ui.views.weighing import Headline
from mspllar.ui.widgets import show
from mspllar.ui.widgets.controls import choose

visitor = page.begin("overview")
analysis = page.fitted()
result = analysis.switching
labels = analysis.labels

verdict = Headline(analysis)
chart_place = st.empty()
draws_place = st.container()
doubt_place = st.empty()
with st.container(horizontal=True, gap="medium"):
    hint = (
        "Smoothed predictions, the paper's, weigh the regimes with hindsight. One step ahead uses only earlier counts. "
        "The other two take the regimes as certain: each period's most probable one, or the most probable sequence of "
        "them (Viterbi)."
    )
    kind = choose("Predictions", PREDICTIONS, "overview predictions", hint)
    beliefs = {"smoothed": "Smoothed", "filtered": "Filtered", "predicted": "Predicted"}
    hint = (
        "Smoothed: given the whole sample. Filtered: given the counts up to that period. Predicted: "
        "given those before it."
    )
    belief = choose("Regime probabilities", beliefs, "overview probabilities", hint, disabled=result.k_regimes == 1)


def draw_chart() -> None:
    """The regimes wait for the draws, since the mode alone is too sure of them."""
    if result.is_sampled:
        draw = partial(overview_chart, belief=belief)
        description = "Counts, predictions and regime probabilities"
    else:
        draw = partial(chart_before_draws)
        description = "Counts and predictions"
    figure = analysis.views.get((description, kind, belief), partial(draw, result, labels, kind))
    with chart_place:
        show.chart(figure, f"{description} over time")


def finish_with_draws() -> None:
    was_sampled = result.is_sampled
    with draws_place:
        if not page.has_draws(analysis):
            return
    if not was_sampled:
        draw_chart()
    with regimes_place.container():
        show.note(viterbi_finding(result, labels) if kind == "viterbi" else "")
        if result.k_regimes > 1:
            show.text(how_clear(result, labels), current_regime(result))
    with measures_place.container(gap=None):
        show.blocks(measures(analysis))


draw_chart()
show.note(first_choices(analysis.inputs))
regimes_place = st.empty()
model_place = st.empty()
shelf.keep_button(visitor, analysis, with_way_there=True)
verdict_place = st.empty()

show.heading("How well it fits", FIT_HELP)
measures_place = st.empty()
page.credit(analysis)

# What takes time comes last, into the places kept for it.
if regimes_come_first := result.k_regimes > 1 or result.is_sampled:
    finish_with_draws()
if doubts_are_quick := is_compiled("ml"):  # at the first start, the verdict does not wait for their kernel
    page.doubt_regimes(analysis, doubt_place)
with verdict_place.container():
    evidence = verdict.weigh()
    if not regimes_come_first:
        finish_with_draws()
    with model_place.container():
        effects = ""
        if followed := analysis.followed:
            effects = " ".join(average_covariates(analysis, followed))
        elif not analysis.settings.keys or result.is_sampled:
            effects = analysis.views.get("effects", partial(model_covariates, analysis))
        show.text(model_weight(analysis) if evidence else "")
        show.text(effects)
    if evidence:
        verdict.finish(evidence)
if not doubts_are_quick:
    page.doubt_regimes(analysis, doubt_place)
