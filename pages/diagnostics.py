"""Whether the model's predictions behave as it claims."""

from functools import partial

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.analysis.sentences import fit_sentences
from mspllar.analysis.tables import fit_tables
from mspllar.analysis.words.labels import PREDICTIONS
from mspllar.charts.residuals import pit_chart, qq_chart, residual_chart, variance_chart
from mspllar.charts.series import autocorrelation_chart
from mspllar.ui import page
from mspllar.ui.widgets import show
from mspllar.ui.widgets.controls import choose

WIDER, INFLATED = {"poisson": "negbin", "zip": "zinb"}, {"poisson": "zip", "negbin": "zinb"}

visitor = page.begin("diagnostics")
analysis = page.fitted()
result, labels = analysis.switching, analysis.labels

with page.working("Checking the predictions"):
    checked = analysis.diagnostics
show.lead(fit_sentences.diagnostics(analysis))
family = result.specification.family
with st.container(horizontal=True):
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
left, right = st.columns(2)
with left:
    show.heading("Calibration", "The probability integral transform (PIT): flat if the predicted ranges are right.")
    show.chart(pit_chart(checked), "PIT histogram")
with right:
    show.heading(
        "Shape", "A Q-Q plot of quantile residuals: on the line if the predicted distribution has the right shape."
    )
    show.chart(qq_chart(checked), "Q-Q plot of the quantile residuals")
show.table(fit_tables.checks(analysis), "Checks")
show.note("These checks use predictions one step ahead, which have not seen the count they predict.")

show.heading("Residuals", "Prediction errors over their standard deviation. They should look like noise.")
page.with_draws(analysis)
hint = "The paper uses smoothed predictions. They have seen the count they predict, so their residuals look smaller."
kind = choose("Predictions", PREDICTIONS, "diagnostics predictions", hint, default="one_step")
show.text(fit_sentences.residuals(result, kind))
show.chart(residual_chart(result, kind, analysis.inputs.series.is_example), "Pearson residuals over time")
left, right = st.columns(2)
with left:
    show.heading("Left-over clustering", "Bars past the dotted lines show dependence that the model misses.")
    show.chart(autocorrelation_chart(result.residuals(kind), labels), "Autocorrelation of the residuals")
with right:
    show.heading("Variance", "The average over each tenth of the predictions should follow the dashed line.")
    show.chart(variance_chart(result, kind), "Squared residuals against predictions")
show.csv_button(partial(fit_tables.residuals, analysis), "Residuals", "Residuals by period, CSV")
page.credit(analysis)
