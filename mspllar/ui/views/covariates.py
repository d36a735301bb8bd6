"""Which covariates?"""

from collections.abc import Hashable, Sequence
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mspllar.analysis.candidates import Candidates, candidates
from mspllar.analysis.fitted import QUICK_PERIODS, Analysis
from mspllar.limits import MAX_COVARIATES
from mspllar.sections.blocks import Lead, Note, Table, Text
from mspllar.sections.comparisons import (
    covariates_by_criteria,
    screening_finding,
    selection_finding,
    weighed_covariates,
)
from mspllar.sections.counts import credit_table
from mspllar.sections.effects.chosen_model import effect_chart
from mspllar.sources.catalogue import OFFLINE_KEYS, PAPER_KEYS, UNITED_STATES, keys_of
from mspllar.sources.periods import period_label
from mspllar.studies import forward_selection, screen_covariates
from mspllar.studies.comparison import NO_COVARIATE, Comparison
from mspllar.text import plain
from mspllar.ui import page
from mspllar.ui.session import Session
from mspllar.ui.widgets import jobs, show
from mspllar.ui.widgets.controls import bound, choose
from mspllar.ui.widgets.sidebar import covariate_options

_WEIGHED = "Covariates one by one"
_PAPERS = "The paper's covariate table"


def _chosen_keys(visitor: Session) -> list[str]:
    settings = visitor.settings
    options = covariate_options(visitor)
    own = [key for key in visitor.columns if key != settings.exposure and not visitor.series.is_example]
    country = visitor.series.country
    at_home = OFFLINE_KEYS if country == UNITED_STATES else keys_of(country)
    usual = list(dict.fromkeys([*settings.keys, *(own or at_home)]))[:MAX_COVARIATES]
    picked = visitor.work.candidates
    keys = [key for key in (usual if picked is None else picked) if key in options]

    def pick(chosen: list[str]) -> None:
        visitor.work.candidates = list(chosen)

    with show.row():
        hint = "Each has its usual transform, or the one you set under Covariates."
        binding = bound("candidates", keys, pick)
        st.multiselect(
            "Candidates",
            options,
            format_func=visitor.store.title,
            max_selections=MAX_COVARIATES,
            select_all=False,
            wrap=True,
            help=hint,
            **binding,
        )
        st.button("The paper's ten", help="Downloads them from FRED.", on_click=pick, args=(PAPER_KEYS,))
    return keys


def _adopt_button(visitor: Session, field: Candidates, keys: Sequence[str], label: str, key: str) -> None:
    current = field.adopted(visitor.settings, keys) == visitor.settings
    adopt = partial(visitor.update, lambda settings: field.adopted(settings, keys))
    st.button(plain(label), key, "Makes this the current model, on the sample compared here.", adopt, disabled=current)


def _report(
    field: Candidates, comparison: Comparison, title: str, finding: Text, lead_place: DeltaGenerator | None = None
) -> None:
    section = [
        finding,
        *covariates_by_criteria(title, comparison, field.inputs.labels),
        Note(*field.inputs.sample.notes),
    ]
    page.show_study(title, lambda _: section, lead_place)


def _trajectories(visitor: Session, field: Candidates, comparison: Comparison) -> None:
    labels = field.inputs.labels
    show.heading(
        "Effects over time", "Each covariate in a model of its own, in the colour of the most probable regime."
    )
    show.regime_key(visitor.settings.specification.k_regimes)
    for key in show.in_columns([key for key in comparison.results if key != NO_COVARIATE], 2):
        with show.row("center"):
            st.markdown(f"**{plain(labels.term(key))}**", width="stretch")
            _adopt_button(visitor, field, [key], "Use", f"adopt {key}")
        show.chart(
            effect_chart(comparison.results[key], key, labels, small=True), f"Effect of {labels.term(key)} alone"
        )


def _selection(visitor: Session, field: Candidates, key: Hashable) -> None:
    model = field.inputs.model
    labels = field.inputs.labels
    show.heading("Several covariates", "Forward selection: each step adds the one that helps most, up to five.")
    criterion = choose("Choose by", {"aic": "AIC", "bic": "BIC"}, "criterion", "BIC charges more for each covariate.")
    offer = "Run forward selection", "Fits the model again for every candidate at each step."
    run = partial(forward_selection, model, criterion, **field.options)
    if steps := jobs.study("Forward selection", (key, criterion), run, offer):
        caution = "Each row includes those above it. Selection makes the p-values of its choices too small."
        _report(field, steps, "Forward selection", Text(selection_finding(steps, labels), caution))
        with st.container(horizontal=True):
            for number, result in enumerate(steps.results.values()):
                label = {0: "Use no covariate", 1: "Use the first"}.get(number, f"Use the first {number}")
                _adopt_button(visitor, field, result.data.covariate_names, label, f"adopt step {number}")


def _weighed(visitor: Session, field: Candidates, is_quick: bool, lead_place: DeltaGenerator) -> None:
    labels = field.inputs.labels
    offer = ("Compare", "Weighs the evidence once for each candidate.")
    found = jobs.study(_WEIGHED, field.inputs.identity, field.weighed, offer, at_once=is_quick)
    if found is None:
        return
    _remember_comparison(visitor, field)
    page.show_study(_WEIGHED, lambda _: weighed_covariates(found, labels), lead_place)
    with st.container(horizontal=True):
        for key in found.index[found.clear]:
            _adopt_button(visitor, field, [key], f"Use {labels.term(key)}", f"adopt {key}")


def _as_in_the_paper(visitor: Session, field: Candidates, is_quick: bool, lead_place: DeltaGenerator) -> None:
    offer = ("Compare", "Fits one model for each candidate.")
    key = field.inputs.identity
    run = partial(screen_covariates, field.inputs.model, **field.options)
    if comparison := jobs.study(_PAPERS, key, run, offer, at_once=is_quick):
        _remember_comparison(visitor, field)
        _report(field, comparison, _PAPERS, Lead(screening_finding(comparison, field.inputs.labels)), lead_place)
        _trajectories(visitor, field, comparison)
        _selection(visitor, field, key)


def _remember_comparison(visitor: Session, field: Candidates) -> None:
    """So that a backtest can say that the choice has seen its test period."""
    seen = dict.fromkeys(field.inputs.settings.keys, period_label(field.inputs.sample.counts.index[-1]))
    visitor.change_plan(compared={**visitor.work.plan.compared, **seen})


def view(visitor: Session, analysis: Analysis) -> None:
    visitor.review_studies(_WEIGHED, _PAPERS, "Forward selection")
    lead_place = st.container()
    keys = _chosen_keys(visitor)
    visitor.fetch(keys)
    page.unavailable(visitor, keys, "Not compared:")
    at_hand = visitor.covariates
    field = candidates(analysis.inputs, at_hand, [key for key in keys if key in at_hand])
    show.warnings(f"Not compared: {visitor.store.title(key)}. {reason}" for key, reason in field.refused.items())
    if not field.inputs.settings.keys:
        show.text("Choose some candidates above, or upload your own on the Covariates page.")
        return
    page.sample_notes(field.inputs)
    if visitor.settings.drivers or len(visitor.settings.covariates) > len(visitor.settings.keys):
        show.note("Here each candidate acts on the mean alone, at one lag. Compare other forms on the shelf.")
    methods = {_WEIGHED: "All explanations", _PAPERS: "The paper's method"}
    hint = "The paper compares maximum-likelihood fits by AIC and Wald tests, which often credit idle covariates."
    if choose("Judged by", methods, "covariates judged by", hint) == _WEIGHED:
        _weighed(visitor, field, analysis.is_small, lead_place)
    else:
        _as_in_the_paper(visitor, field, analysis.result.nobs <= QUICK_PERIODS, lead_place)
    with st.expander("Sources of the candidates"):
        show.table(Table("Sources of the candidates", credit_table(field.inputs)))
