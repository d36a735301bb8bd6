"""Coefficients and their uncertainty, the regimes, how far to trust the fit, and the paper's test."""

from collections.abc import Callable
from functools import partial

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.analysis.sentences import fit_sentences
from mspllar.analysis.tables import fit_tables
from mspllar.charts.fit import coefficient_chart
from mspllar.exports import switching_sections
from mspllar.ui import navigation, page
from mspllar.ui.views import weighing
from mspllar.ui.views.intervals import other_intervals
from mspllar.ui.views.restrictions import restrictions
from mspllar.ui.widgets import show

visitor = page.begin("estimates")
analysis = page.with_draws(page.fitted())
result, labels = analysis.switching, analysis.labels


def search() -> None:
    show.text(fit_sentences.search_health(result))
    with page.working("Computing the exact likelihood"):
        sentence = fit_sentences.approximation(result)
    show.text(sentence)
    if result.specification.path_dependent and result.specification.method != "exact":
        st.button(
            "Refit with the exact likelihood",
            on_click=lambda: visitor.change(method="exact", estimator="ml"),
            help="Uses maximum likelihood, and takes a few seconds. Switch back in the sidebar.",
        )


def papers_test() -> None:
    hint = "It is made on a maximum-likelihood fit, and finds contagion far too often to be a verdict."
    if result.estimator != "ml" and not st.toggle("Make the paper's test", help=hint):
        return
    with page.working("Maximising the likelihood", "ml"):
        section = switching_sections.wald_test(analysis)
    show.text(*section.sentences)
    show.table(section.tables[switching_sections.WALD_TEST], switching_sections.WALD_TEST)
    show.note("A one-sided test of b > 0 at the 5% level. With several lags, b is their sum.")
    navigation.page_link("overview", "See the verdict")


show.lead(fit_sentences.estimates(result, labels))
weight_place, doubt_place = st.empty(), st.empty()
show.chart(coefficient_chart(result, labels), "Coefficients with 95% intervals")
page.doubt_regimes(analysis, doubt_place)
show.note(*labels.notes(result.remarks, result), "An open diamond has no interval." if result.missing_errors else "")

show.heading("Coefficients", "Covariate effects are per unit of the transformed covariate. Any p-values are two-sided.")
coefficients = partial(fit_tables.coefficients, result, labels)
show.table(coefficients(named=True), "Coefficients", full=coefficients)

if result.k_regimes > 1:
    hint = (
        "Persistence near 1 means that a shock fades slowly. A regime is called busier or quieter only if its counts "
        "plainly are, and otherwise goes by its number."
    )
    show.heading("Regimes", hint)
    show.table(fit_tables.regimes(result, labels), "Regimes")
    show.heading("Transitions", f"The chance of each regime in the next {labels.period}, given the present one.")
    show.note(
        "Covariates move these chances, so each is its mean while the regime held." if result.data.drivers else ""
    )
    show.table(fit_tables.transitions(result), "Transitions")
    show.heading("Episodes", "Unbroken spells of the most probable regime.")
    show.table(fit_tables.episodes(result, labels), "Episodes", rows_shown=8)

show.heading("Going further")
tabs: dict[str, Callable[[], None]] = {
    "Search and likelihood": search,
    "Restrictions": partial(restrictions, visitor, analysis),
}
if result.estimator == "ml" and not result.specification.has_hidden_risk:
    tabs["Other intervals"] = partial(other_intervals, visitor, analysis)
if switching_sections.has_papers_test(result):
    tabs["The paper's Wald test"] = papers_test
for tab, fill in zip(st.tabs(list(tabs)), tabs.values(), strict=True):
    with tab, page.guarded():
        fill()
page.credit(analysis)
weighing.model_weight(analysis, weight_place, asked=False)
