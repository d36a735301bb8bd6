"""The paper's tables beside ours, recomputed."""

from functools import partial

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.analysis.labels import PAPER
from mspllar.sections.paper import (
    CREDIT,
    covariates_compared,
    estimates_compared,
    models_compared,
    simulations_compared,
    why_we_differ,
)
from mspllar.sources.catalogue import PAPER_KEYS
from mspllar.studies import Runner, replication
from mspllar.ui import page, shared
from mspllar.ui.widgets import jobs, show
from mspllar.ui.widgets.controls import choose

visitor = page.begin("the_paper")


def models() -> None:
    with page.working("Recomputing the paper's models", "ml"):
        fits = shared.SEARCHES.get("paper fits", lambda: replication.refits(Runner(memo=shared.SEARCHES)))
    show.blocks(models_compared(fits))
    show.heading("Estimates")
    regimes = choose(
        "Regimes in the table", {1: "1", 2: "2", 3: "3"}, "paper regimes", "The paper prefers two.", default=2
    )
    show.blocks(estimates_compared(fits, regimes))


def differences() -> None:
    with page.working("Recomputing", "ml"):
        section = shared.SEARCHES.get("paper checks", lambda: list(why_we_differ()))
    with show.blocks(section)["reasons"]:
        reasons()


def reasons() -> None:
    st.markdown(
        r"""
These are log-likelihoods at the paper's own estimates. Its figures come back when the transition matrix is transposed
in the one step that averages the previous $\eta$. We have not seen the authors' code, so this is a numerical finding
and not a claim about what they did. **Their test puts b above zero in one regime only under all three methods.**
To use one, choose maximum likelihood in the sidebar and the method under Advanced. That test rejects far too often
when the regimes are spurious or a risk is hidden, so the Overview weighs rival explanations instead.

We also keep $|a|$ and $|a+b|$ below 1. Without that limit the highest likelihoods are spikes that no two searches
agree on.
"""
    )
    show.heading("Smaller slips")
    st.markdown(
        r"""
- The forward step prints $b\,Y$ where the model has $b\log(1+Y)$, and the formula for $\delta$ has
  $\Gamma^*$ for $\Gamma$.
- Three regimes have 15 free parameters. The table counts 13, leaving out two transitions estimated as zero.
- Its $b_1$ lies more than two standard errors *below* zero, so "no contagion" is a one-sided statement. We test $b>0$,
  and show the two-sided p-value beside it.
- Its residuals use smoothed predictions, which have seen the count. We offer those and one-step residuals.
- Its mean and variance fit a sample from 1980, and its long-run means differ from our simulations:
"""
    )


def covariates() -> None:
    lead_place = st.container()
    asked = visitor.asked_for_papers_covariates
    label = "Download again" if asked else "Download the ten covariates and recompute"
    if st.button(label, type="secondary" if asked else "primary", help="Asks FRED, then fits ten models."):
        visitor.fetch(PAPER_KEYS, refresh=asked)
        visitor.asked_for_papers_covariates = True
        st.rerun()
    loaded = {key: each for key, each in visitor.covariates.items() if asked and key in PAPER_KEYS}
    show.warnings(f"Not recomputed: {reason}" for reason in visitor.store.reasons(PAPER_KEYS if asked else ()))
    origins = tuple((key, each.origin) for key, each in loaded.items())
    offer = "Recompute", "Fits ten models."
    run = partial(replication.covariate_table, loaded)
    table = jobs.study("The paper's covariates", origins, run, offer, at_once=True)
    if table is not None:
        show.blocks(covariates_compared(table, loaded), {"lead": lead_place})


def simulation() -> None:
    lead_place = st.container()
    offer = "Run the 6,000 fits", "Two cases, three lengths, 1,000 simulated series each."
    outcome = jobs.study("The paper's simulation study", (), replication.simulation_table, offer)
    if not outcome:
        with lead_place:
            show.lead("Rerun the paper's whole simulation study.")
    else:
        with st.container(horizontal=True):
            hint = "Case 1 has regimes far apart; Case 2, close together."
            case = choose("Case", {case: str(case) for case in replication.CASES}, "paper case", hint)
            lengths = {nobs: f"{nobs:,}" for nobs in replication.SAMPLE_SIZES}
            nobs = choose("Length", lengths, "paper length", "Periods in each series.", 500)
        show.blocks(simulations_compared(*outcome, (case, nobs)), {"lead": lead_place})


VIEWS = {"Models": models, "Why we differ": differences, "Covariates": covariates, "Simulation study": simulation}
hint = "This page uses the paper's data and settings, whatever you have chosen elsewhere."
chosen = choose("Tables", {name: name for name in VIEWS}, "paper view", hint)
with page.guarded():
    VIEWS[chosen]()
show.note(f"{PAPER}. Counts: {CREDIT}.")
