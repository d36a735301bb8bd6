"""Whether the model's predictions behave as it claims."""

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.analysis.labels import PREDICTIONS
from mspllar.sections.diagnostics import checks, residuals
from mspllar.ui import page
from mspllar.ui.widgets import show
from mspllar.ui.widgets.controls import choose

WIDER = {"poisson": "negbin", "zip": "zinb"}
INFLATED = {"poisson": "zip", "negbin": "zinb"}

visitor = page.begin("diagnostics")
analysis = page.fitted()
result = analysis.result

with page.working("Checking the predictions"):
    checked = analysis.diagnostics
family = analysis.inputs.specification.family
with show.blocks(checks(analysis))["remedies"], st.container(horizontal=True):
    if (checked.overdispersed or checked.heavy_tailed) and family in WIDER:
        st.button(
            "Refit with the negative binomial",
            on_click=lambda: visitor.change(family=WIDER[family]),
            type="primary",
            help="It allows for more spread and more extreme counts. Switch back under Advanced, Distribution.",
        )
    if checked.excess_zeros and family in INFLATED and not result.specification.has_hidden_risk:
        hint = "Adds a chance that a count is zero whatever its intensity. Switch back under Advanced, Distribution."
        st.button("Refit with zero inflation", on_click=lambda: visitor.change(family=INFLATED[family]), help=hint)
page.with_draws(analysis)
hint = "The paper uses smoothed predictions. They have seen the count they predict, so their residuals look smaller."
kind = choose("Predictions", PREDICTIONS, "diagnostics predictions", hint, default="one_step")
show.blocks(residuals(analysis, kind))
page.credit(analysis)
