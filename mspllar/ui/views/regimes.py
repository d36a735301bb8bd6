"""How many regimes?"""

from functools import partial

import streamlit as st

from mspllar.analysis.fitted import QUICK_PERIODS, Analysis
from mspllar.limits import MAX_REGIMES
from mspllar.sections.comparisons import each_number_of_regimes, number_of_regimes
from mspllar.sections.restrictions import regime_test_finding, simulated_test
from mspllar.studies import compare_regimes, regime_test
from mspllar.text import plural
from mspllar.ui import page
from mspllar.ui.session import Session
from mspllar.ui.widgets import jobs, show
from mspllar.ui.widgets.controls import choose


def _test(visitor: Session, analysis: Analysis) -> None:
    result = analysis.result
    regimes = max(result.k_regimes, 2)
    seed = visitor.settings.seed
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
        section = partial(simulated_test, regime_test_finding(test), test, "Simulated without the extra regime")
        page.show_study("Bootstrap test of a regime", lambda _: section())


def view(visitor: Session, analysis: Analysis) -> None:
    visitor.review_studies("Number of regimes", "Bootstrap test of a regime")
    result = analysis.switching
    seed = visitor.settings.seed
    top = st.container()
    with show.row():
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
            page.show_study("Number of regimes", partial(number_of_regimes, comparison=comparison))
    if comparison:
        for regimes in comparison.results:
            label = f"Use {plural(regimes, 'regime')}"
            use = partial(visitor.change, k_regimes=regimes, frailty="none")
            buttons.button(label, None, "Makes this the current model.", use, disabled=regimes == result.k_regimes)
        show.blocks(each_number_of_regimes(analysis.labels, comparison))
    _test(visitor, analysis)
