"""Going further with a fit: fixed values, tests of restrictions, and other intervals."""

from functools import partial

import streamlit as st

from mspllar.analysis.fitted import Analysis
from mspllar.models.mspllar import MSPLLAR
from mspllar.sections.blocks import Text
from mspllar.sections.estimates import other_intervals
from mspllar.sections.restrictions import (
    constant_regime,
    example_restriction,
    restriction_finding,
    restriction_test_finding,
    simulated_test,
)
from mspllar.studies import bootstrap_intervals, profile_intervals, restriction_test
from mspllar.text import plain
from mspllar.ui import page
from mspllar.ui.session import Session
from mspllar.ui.widgets import jobs, show
from mspllar.ui.widgets.controls import bound

_WALD = "Test of a restriction"
_FIXED = "Test of the fixed values"
_CLAIM = "Test of a constant regime"


def _wald(visitor: Session, analysis: Analysis) -> None:
    result = analysis.switching
    hint = "Linear equations with commas between them, tested together on the current fit. The parameters are " + plain(
        f"{', '.join(result.params.index)}."
    )
    example = f"Such as {example_restriction(result)}"
    text = visitor.work.restriction
    binding = bound("restriction", text, partial(setattr, visitor.work, "restriction"))
    st.text_input("Test a restriction", placeholder=example, max_chars=500, help=hint, **binding)
    if text.strip():
        with page.guarded():
            sentence = restriction_finding(result, text)
            show.info(sentence)
            visitor.keep_study(_WALD, lambda _: [Text(f"{text}:", sentence)])


def _fixing(visitor: Session, analysis: Analysis) -> None:
    model = analysis.inputs.model
    labels = analysis.labels

    def fix() -> None:
        label = st.session_state["parameter to fix"]
        value = st.session_state["value to fix"]
        if label is not None:  # the box can be emptied as the button is pressed
            visitor.change(fixed=dict(model.specification.fixed) | {label: value})

    with show.row():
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
            finding = restriction_test_finding(test, claim)
            page.show_study(title, lambda _: simulated_test(finding, test, f"Simulated with {claim}"))


def restrictions(visitor: Session, analysis: Analysis) -> None:
    visitor.review_studies(_WALD, _FIXED, _CLAIM)
    show.text("Ask whether coefficients are equal or zero, or hold some fixed.")
    _wald(visitor, analysis)
    _fixing(visitor, analysis)
    if analysis.inputs.specification.fixed and not analysis.inputs.specification.has_hidden_risk:
        _bootstrap(visitor, analysis, analysis.inputs.model, _FIXED, "the fixed values", "Test the fixed values")
    if constant := constant_regime(analysis):
        show.text(
            "The paper finds the intensity constant in regime 1: a = 1, b = 0 and d = 0, with no effect of a "
            "covariate. That lies on a bound, where a Wald test fails, so it is tested by simulation. The recursion "
            "then starts from the first count."
        )
        _bootstrap(visitor, analysis, constant, _CLAIM, "a regime of constant intensity", "Test the paper's claim")


def intervals(visitor: Session, analysis: Analysis) -> None:
    result = analysis.switching
    seed = visitor.settings.seed
    show.text(
        "The intervals above assume a bell-shaped likelihood, which is doubtful near a bound. A profile follows the "
        "likelihood's real shape, and the bootstrap refits the model to series simulated from it."
    )
    profile = None
    if result.specification.lags or result.data.exog_names:
        with page.guarded():
            offer = "Compute profile intervals", "For contagion and the covariate effects."
            profile = jobs.study("Profile", analysis.inputs.key, partial(profile_intervals, result), offer)
    offer = "Compute bootstrap intervals", "999 refits, for every parameter."
    bootstrap = jobs.study("Bootstrap", analysis.inputs.key, partial(bootstrap_intervals, result, seed=seed), offer)
    if bootstrap or profile is not None:
        page.show_study("Other intervals", partial(other_intervals, profile=profile, bootstrap=bootstrap))
