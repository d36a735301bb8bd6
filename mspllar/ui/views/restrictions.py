"""Fixing parameters, and testing restrictions."""

from functools import partial

import streamlit as st

from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.sentences import restriction_sentences, study_sentences
from mspllar.charts.studies import likelihood_ratio_chart
from mspllar.exports.section import Section
from mspllar.models.mspllar import MSPLLAR
from mspllar.studies import restriction_test
from mspllar.ui import page
from mspllar.ui.session import Session
from mspllar.ui.widgets import jobs, show
from mspllar.ui.widgets.controls import bound

_WALD, _FIXED, _CLAIM = "Test of a restriction", "Test of the fixed values", "Test of a constant regime"


def _wald(visitor: Session, analysis: Analysis) -> None:
    result = analysis.switching
    hint = (
        "Linear equations with commas between them, tested together on the current fit. The parameters are "
        + show.plain(f"{', '.join(result.params.index)}.")
    )
    example = f"Such as {restriction_sentences.example(result)}"
    text = visitor.work.restriction
    binding = bound("restriction", text, partial(setattr, visitor.work, "restriction"))
    st.text_input("Test a restriction", placeholder=example, max_chars=500, help=hint, **binding)
    if text.strip():
        with page.guarded():
            sentence = restriction_sentences.wald_test(result, text)
            show.info(sentence)
            visitor.keep_study(Section(_WALD, f"{text}:", details=[sentence]))


def _fixing(visitor: Session, analysis: Analysis) -> None:
    model, labels = analysis.inputs.model, analysis.labels

    def fix() -> None:
        label, value = st.session_state["parameter to fix"], st.session_state["value to fix"]
        if label is not None:  # the box can be emptied as the button is pressed
            visitor.change(fixed=dict(model.specification.fixed) | {label: value})

    with st.container(horizontal=True, vertical_alignment="bottom"):
        label = st.selectbox(
            "Fix a parameter",
            [label for label, name in model.with_options(frailty="none").terms.items() if name.term != "delta"],
            index=None,
            format_func=lambda label: labels.parameter(model.terms[label], model.k_regimes),
            key="parameter to fix",
            placeholder="Choose one",
            help="It is held at your value on every page, and the others are estimated around it.",
        )
        hint = "In the units of the table above."
        st.number_input("At the value", value=0.0, step=0.1, format="%g", key="value to fix", width=140, help=hint)
        st.button("Fix and refit", help="Release it at the top of any page.", on_click=fix, disabled=label is None)


def _bootstrap(visitor: Session, analysis: Analysis, model: MSPLLAR, title: str, claim: str, button: str) -> None:
    seed = visitor.settings.seed
    with page.guarded():
        offer = (
            button,
            "By maximum likelihood: the cost of the restriction, against its cost on 199 series simulated with it.",
        )
        if test := jobs.study(title, analysis.inputs.key, partial(restriction_test, model, seed=seed), offer):
            sentence = study_sentences.restriction_test(test, claim)
            chart = likelihood_ratio_chart(test, "Simulated with the restriction")
            show.text(sentence)
            show.chart(chart, title)
            visitor.keep_study(Section(title, sentence, charts={title: chart}))


def restrictions(visitor: Session, analysis: Analysis) -> None:
    visitor.review_studies(_WALD, _FIXED, _CLAIM)
    show.text("Ask whether coefficients are equal or zero, or hold some fixed.")
    _wald(visitor, analysis)
    _fixing(visitor, analysis)
    if analysis.inputs.specification.fixed and not analysis.inputs.specification.has_hidden_risk:
        _bootstrap(visitor, analysis, analysis.inputs.model, _FIXED, "the fixed values", "Test the fixed values")
    if constant := restriction_sentences.constant_regime(analysis):
        show.text(
            "The paper finds the intensity constant in regime 1: a = 1, b = 0 and d = 0, with no effect of a "
            "covariate. That lies on a bound, where a Wald test fails, so it is tested by simulation. The recursion "
            "then starts from the first count."
        )
        _bootstrap(visitor, analysis, constant, _CLAIM, "a regime of constant intensity", "Test the paper's claim")
