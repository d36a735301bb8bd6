"""How many regimes?"""

from functools import partial

import streamlit as st

from mspllar.analysis.computing.assembly import QUICK_PERIODS, Analysis
from mspllar.analysis.sentences import study_sentences
from mspllar.analysis.tables import fit_tables, study_tables
from mspllar.charts.fit import overview_chart
from mspllar.charts.studies import likelihood_ratio_chart
from mspllar.exports.section import Section
from mspllar.limits import MAX_REGIMES
from mspllar.studies import compare_regimes, regime_test
from mspllar.studies.comparison import Comparison
from mspllar.text import plural
from mspllar.ui import page
from mspllar.ui.session import Session
from mspllar.ui.widgets import jobs, show
from mspllar.ui.widgets.controls import choose


def _models(analysis: Analysis, comparison: Comparison) -> None:
    labels = analysis.labels
    for regimes, result in comparison.results.items():
        name = plural(regimes, "regime")
        show.heading(name)
        show.warnings(labels.notes(result.warnings, result))
        chart = overview_chart(result, labels, analysis.inputs.series.is_example, height=240 if regimes == 1 else 340)
        show.chart(chart, f"Predictions with {name}")
        with st.expander(f"Estimates with {name}"):
            show.table(fit_tables.coefficients(result, labels), f"Estimates with {name}")


def _test(visitor: Session, analysis: Analysis) -> None:
    result = analysis.result
    regimes, seed = max(result.k_regimes, 2), visitor.settings.seed
    model = analysis.inputs.with_settings(k_regimes=regimes).model
    show.heading(f"Is there really a {('second', 'third', 'fourth', 'fifth')[regimes - 2]} regime?")
    show.text(
        "An extra regime always fits better, and the usual chi-square test does not apply. So we simulate series that "
        "lack it, and see how much it gains on those by chance."
    )
    sizes = {99: "99", 199: "199", 999: "999"}
    replications = choose("Simulated series", sizes, "test size", "The smallest possible p-value is 1 / (this + 1).")
    offer = (
        "Run the test",
        "Each simulated series gets a full search, so allow half a minute, and longer for more regimes.",
    )
    run = partial(regime_test, model, replications, seed=seed)
    if test := jobs.study("Bootstrap test", (analysis.inputs.key, replications), run, offer):
        sentence = study_sentences.regime_test(test)
        chart = likelihood_ratio_chart(test, "Simulated without the extra regime")
        show.text(sentence)
        show.chart(chart, "Simulated likelihood ratios against the observed one")
        visitor.keep_study(
            Section("Bootstrap test of a regime", sentence, charts={"Simulated likelihood ratios": chart})
        )


def view(visitor: Session, analysis: Analysis) -> None:
    visitor.review_studies("Number of regimes", "Bootstrap test of a regime")
    result, seed, top = analysis.switching, visitor.settings.seed, st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        options = {number: str(number) for number in range(2, MAX_REGIMES + 1)}
        up_to = choose("Compare up to", options, "most regimes", "Four and five regimes take a while.", default=3)
        buttons = st.container(horizontal=True, width="content")
    cov_type = visitor.settings.cov_type
    key = (analysis.inputs.with_settings(k_regimes=1).identity, up_to)
    with top:
        offer = "Compare", "Fits the model with each number of regimes."
        run = partial(compare_regimes, result, up_to, seed=seed, cov_type=cov_type)
        comparison = jobs.study("Number of regimes", key, run, offer, at_once=result.nobs <= QUICK_PERIODS)
        if comparison:
            sentence, table = study_sentences.regime_choice(comparison), study_tables.regime_comparison(comparison)
            show.lead(sentence)
            criteria_first = table[["AIC", "BIC", *table.columns.drop(["AIC", "BIC"])]]  # a phone shows no more
            show.table(criteria_first, "Number of regimes", full=lambda: table)
            lacks = {"fixed values": result.specification.fixed, "hidden risk": result.specification.has_hidden_risk}
            show.note(page.FIT_HELP, *(f"These models have no {name}." for name in lacks if lacks[name]))
            show.warnings(f"{plural(regimes, 'regime')}: {reason}" for regimes, reason in comparison.skipped.items())
            visitor.keep_study(Section("Number of regimes", sentence, tables={"Number of regimes": table}))
    if comparison:
        for regimes in comparison.results:
            label, use = f"Use {plural(regimes, 'regime')}", partial(visitor.change, k_regimes=regimes, frailty="none")
            buttons.button(label, None, "Makes this the current model.", use, disabled=regimes == result.k_regimes)
        _models(analysis, comparison)
    _test(visitor, analysis)
