"""Coefficients and their uncertainty, the regimes, how far to trust the fit, and the paper's test."""

from collections.abc import Callable
from functools import partial

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.sections.estimates import estimates, has_papers_test, papers_test, search
from mspllar.ui import page
from mspllar.ui.views import weighing
from mspllar.ui.views.further import intervals, restrictions
from mspllar.ui.widgets import show

visitor = page.begin("estimates")
analysis = page.with_draws(page.fitted())
result = analysis.switching


def likelihood() -> None:
    with page.working("Computing the exact likelihood"):
        section = list(search(analysis))
    show.blocks(section)
    if result.specification.path_dependent and result.specification.method != "exact":
        st.button(
            "Refit with the exact likelihood",
            on_click=lambda: visitor.change(method="exact", estimator="ml"),
            help="Uses maximum likelihood, and takes a few seconds. Switch back in the sidebar.",
        )


def wald_test() -> None:
    hint = "It is made on a maximum-likelihood fit, and finds contagion far too often to be a verdict."
    if result.estimator != "ml" and not st.toggle("Make the paper's test", help=hint):
        return
    with page.working("Maximising the likelihood", "ml"):
        section = list(papers_test(analysis))
    show.blocks(section)


places = show.blocks(estimates(analysis))
page.doubt_regimes(analysis, places["doubts"])
show.heading("Going further")
tabs: dict[str, Callable[[], None]] = {
    "Search and likelihood": likelihood,
    "Restrictions": partial(restrictions, visitor, analysis),
}
if result.estimator == "ml" and not result.specification.has_hidden_risk:
    tabs["Other intervals"] = partial(intervals, visitor, analysis)
if has_papers_test(result):
    tabs["The paper's Wald test"] = wald_test
for tab, fill in zip(st.tabs(list(tabs)), tabs.values(), strict=True):
    with tab, page.guarded():
        fill()
page.credit(analysis)
weighing.say_weight(analysis, places["weight"], asked=False)
