"""Which covariates?"""

from collections.abc import Hashable, Sequence
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mspllar.analysis.computing.assembly import QUICK_PERIODS, Analysis
from mspllar.analysis.computing.candidates import Candidates, candidates
from mspllar.analysis.sentences import study_sentences
from mspllar.analysis.tables import fit_tables, study_tables
from mspllar.charts.fit import effect_chart
from mspllar.exports.section import Section
from mspllar.limits import MAX_COVARIATES
from mspllar.models.switching import WALD_ASSUMES
from mspllar.sources.catalogue import OFFLINE_KEYS, PAPER_KEYS
from mspllar.sources.frequency import period_label
from mspllar.studies import forward_selection, screen_covariates
from mspllar.studies.comparison import NO_COVARIATE, Comparison
from mspllar.ui import page
from mspllar.ui.session import Session
from mspllar.ui.widgets import jobs, show
from mspllar.ui.widgets.controls import bound, choose
from mspllar.ui.widgets.sidebar import covariate_options

_WEIGHED, _PAPERS = "Covariates one by one", "The paper's covariate table"


def _chosen_keys(visitor: Session) -> list[str]:
    settings, options = visitor.settings, covariate_options(visitor)
    own = [key for key in visitor.columns if key != settings.exposure and not visitor.series.is_example]
    usual = list(dict.fromkeys([*settings.keys, *(own or OFFLINE_KEYS)]))[:MAX_COVARIATES]
    picked = visitor.work.candidates
    keys = [key for key in (usual if picked is None else picked) if key in options]

    def pick(chosen: list[str]) -> None:
        visitor.work.candidates = list(chosen)

    with st.container(horizontal=True, vertical_alignment="bottom"):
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
    st.button(
        show.plain(label), key, "Makes this the current model, on the sample compared here.", adopt, disabled=current
    )


def _report(visitor: Session, field: Candidates, comparison: Comparison, title: str, sentence: str) -> None:
    labels = field.inputs.labels
    table = study_tables.covariate_comparison(comparison, labels)
    details = study_tables.covariate_details(comparison, labels)
    show.table(table, title)
    show.note(WALD_ASSUMES)
    show.warnings(f"{labels.term(key)}: {labels.in_words(reason)}" for key, reason in comparison.skipped.items())
    with st.expander("Effects and p-values"):
        show.table(details, f"{title}, detail")
    shown = {title: table, f"{title}, detail": details}
    visitor.keep_study(Section(title, sentence, cautions=[WALD_ASSUMES, *field.inputs.sample.notes], tables=shown))


def _trajectories(visitor: Session, field: Candidates, comparison: Comparison) -> None:
    labels, recessions = field.inputs.labels, field.inputs.series.is_example
    show.heading(
        "Effects over time", "Each covariate in a model of its own, in the colour of the most probable regime."
    )
    show.regime_key(visitor.settings.specification.k_regimes)
    for key in show.in_columns([key for key in comparison.results if key != NO_COVARIATE], 2):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"**{show.plain(labels.term(key))}**", width="stretch")
            _adopt_button(visitor, field, [key], "Use", f"adopt {key}")
        show.chart(
            effect_chart(comparison.results[key], key, recessions, small=True), f"Effect of {labels.term(key)} alone"
        )


def _selection(visitor: Session, field: Candidates, key: Hashable) -> None:
    model, labels = field.inputs.model, field.inputs.labels
    show.heading("Several covariates", "Forward selection: each step adds the one that helps most, up to five.")
    criterion = choose("Choose by", {"aic": "AIC", "bic": "BIC"}, "criterion", "BIC charges more for each covariate.")
    offer = "Run forward selection", "Fits the model again for every candidate at each step."
    run = partial(forward_selection, model, criterion, **field.options)
    if steps := jobs.study("Forward selection", (key, criterion), run, offer):
        sentence = study_sentences.selection(steps, labels)
        show.text(sentence, "Each row includes those above it. Selection makes the p-values of its choices too small.")
        _report(visitor, field, steps, "Forward selection", sentence)
        with st.container(horizontal=True):
            for number, result in enumerate(steps.results.values()):
                label = ("Use no covariate", "Use the first")[number] if number < 2 else f"Use the first {number}"
                _adopt_button(visitor, field, result.data.covariate_names, label, f"adopt step {number}")


def _weighed(visitor: Session, field: Candidates, is_quick: bool, lead_place: DeltaGenerator) -> None:
    labels, offer = field.inputs.labels, ("Compare", "Weighs the evidence once for each candidate.")
    found = jobs.study(_WEIGHED, field.inputs.identity, field.weighed, offer, at_once=is_quick)
    if found is None:
        return
    _remember_comparison(visitor, field)
    sentence, table = study_sentences.weighed_covariates(found, labels), study_tables.weighed_covariates(found, labels)
    method = (
        "Each covariate is tried alone, against hidden risks, contagion and a trend. The effect is that of one "
        f"standard deviation, in the same {labels.period}. “Clear” allows for the number of covariates that were tried."
    )
    with lead_place:
        show.lead(sentence)
    show.table(table, _WEIGHED)
    show.note(method)
    with st.container(horizontal=True):
        for key in found.index[found.clear]:
            _adopt_button(visitor, field, [key], f"Use {labels.term(key)}", f"adopt {key}")
    visitor.keep_study(Section(_WEIGHED, sentence, method=method, tables={_WEIGHED: table}))


def _as_in_the_paper(visitor: Session, field: Candidates, is_quick: bool, lead_place: DeltaGenerator) -> None:
    offer, key = ("Compare", "Fits one model for each candidate."), field.inputs.identity
    run = partial(screen_covariates, field.inputs.model, **field.options)
    if comparison := jobs.study(_PAPERS, key, run, offer, at_once=is_quick):
        _remember_comparison(visitor, field)
        sentence = study_sentences.screening(comparison, field.inputs.labels)
        with lead_place:
            show.lead(sentence)
        _report(visitor, field, comparison, _PAPERS, sentence)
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
        show.table(fit_tables.credits(field.inputs), "Sources of the candidates")
