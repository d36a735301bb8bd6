"""Counts, predictions and regime probabilities, under the verdict."""

from functools import partial

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.analysis.sentences import average_sentences, effect_sentences, fit_sentences
from mspllar.analysis.tables import fit_tables
from mspllar.analysis.words.labels import PREDICTIONS
from mspllar.charts.fit import overview_chart
from mspllar.models.switching import is_compiled
from mspllar.ui import page
from mspllar.ui.views.comparisons import shelf
from mspllar.ui.views.verdict import Verdict
from mspllar.ui.widgets import show
from mspllar.ui.widgets.controls import choose

visitor = page.begin("overview")
analysis = page.fitted()
result, labels = analysis.switching, analysis.labels

verdict = Verdict(analysis)
chart_place, doubt_place = st.container(), st.empty()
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
with chart_place:
    draw = partial(overview_chart, result, labels, analysis.inputs.series.is_example, kind, belief)
    figure = analysis.views.get(("overview", kind, belief), draw)
    show.chart(figure, "Counts, predictions and regime probabilities over time")
    show.note(fit_sentences.viterbi(result, labels) if kind == "viterbi" else "")

show.note(fit_sentences.first_choices(analysis.inputs))
if result.k_regimes > 1:
    show.text(fit_sentences.current_regime(result))
model_place = st.empty()
shelf.keep_button(visitor, analysis, with_way_there=True)
verdict_place = st.empty()

show.heading("How well it fits", page.FIT_HELP)
with st.container(gap=None):
    show.table(fit_tables.fit_measures(result), "Fit")
    predictions = partial(fit_tables.predictions, result, labels)
    show.csv_button(predictions, "Predictions", "Predictions and probabilities, CSV")
page.credit(analysis)

# What takes time comes last, into the places kept for it.
if doubts_are_quick := is_compiled("ml"):  # at the first start, the verdict does not wait for their kernel
    page.doubt_regimes(analysis, doubt_place)
with verdict_place.container():
    evidence = verdict.weigh()
    with model_place.container():
        effects = ""
        if followed := analysis.followed:
            effects = " ".join(average_sentences.covariates(analysis, followed))
        elif not analysis.inputs.settings.keys or page.has_draws(analysis):
            effects = analysis.views.get("effects", partial(effect_sentences.covariates, analysis))
        show.text(average_sentences.model_weight(analysis) if evidence else "")
        show.text(effects)
    if evidence:
        verdict.finish(evidence)
if not doubts_are_quick:
    page.doubt_regimes(analysis, doubt_place)
