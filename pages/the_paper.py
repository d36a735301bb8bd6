"""The paper's tables beside ours, recomputed."""

from functools import partial

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.analysis.sentences import study_sentences
from mspllar.analysis.tables import study_tables
from mspllar.analysis.words.labels import PAPER
from mspllar.sources.catalogue import PAPER_KEYS
from mspllar.sources.examples import EXAMPLES
from mspllar.studies import Runner, replication
from mspllar.ui import page
from mspllar.ui.sharing import shared
from mspllar.ui.widgets import jobs, show
from mspllar.ui.widgets.controls import choose

CREDIT = EXAMPLES["defaults"].credit
visitor = page.begin("the_paper")


def models() -> None:
    with page.working("Recomputing the paper's models", "ml"):
        fits = shared.SEARCHES.get("paper fits", lambda: replication.refits(Runner(memo=shared.SEARCHES)))
    comparison = replication.comparison_table(fits)
    show.lead(study_sentences.replication(comparison))
    show.table(study_tables.paper_comparison(comparison), "The paper's model comparison", CREDIT)
    show.note(
        "Transposed: one local search from the printed estimates, with parameters counted as the paper counts them. "
        "Default: our global search on the paper's equations as printed."
    )
    show.heading("Estimates")
    regimes = choose(
        "Regimes in the table", {1: "1", 2: "2", 3: "3"}, "paper regimes", "The paper prefers two.", default=2
    )
    table = study_tables.paper_estimates(replication.estimates_table(fits, regimes), regimes)
    show.table(table, "The paper's estimates", CREDIT)
    show.note("SE is the standard error. An estimate on a bound has none.")


def differences() -> None:
    with page.working("Recomputing", "ml"):
        likelihoods, figures = shared.SEARCHES.get(
            "paper checks", lambda: (replication.likelihood_table(), replication.figures_table())
        )
    show.lead(
        "The printed estimates match a slightly different filter from the printed equations. We follow the equations."
    )
    show.table(study_tables.paper_likelihoods(likelihoods), "Log-likelihood at the printed estimates", CREDIT)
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
    show.table(study_tables.paper_figures(figures), "Figures in the paper's text", CREDIT)


def covariates() -> None:
    show.lead("The covariate table cannot match closely, so both are shown.")
    show.text(study_sentences.COVARIATES_DIFFER)
    asked = visitor.asked_for_papers_covariates
    label = "Download again" if asked else "Download the ten covariates and recompute"
    if st.button(label, type="secondary" if asked else "primary", help="Asks FRED, then fits ten models."):
        visitor.fetch(PAPER_KEYS, refresh=asked)
        visitor.asked_for_papers_covariates = True
        st.rerun()
    loaded = {key: each for key, each in visitor.covariates.items() if asked and key in PAPER_KEYS}
    show.warnings(f"Not recomputed: {reason}" for reason in visitor.store.reasons(PAPER_KEYS if asked else ()))
    origins = tuple(f"{each.title}: {each.credit}; {each.origin}." for each in loaded.values())
    offer = "Recompute", "Fits ten models."
    run = partial(replication.covariate_table, loaded)
    table = jobs.study("The paper's covariates", origins, run, offer, at_once=True)
    if table is not None:
        show.table(study_tables.paper_covariates(table), "The paper's covariate table", CREDIT)
        if origins:
            with st.expander("Sources of the covariates"):
                show.note(*origins)


def simulation() -> None:
    lead_place = st.container()
    offer = "Run the 6,000 fits", "Two cases, three lengths, 1,000 simulated series each."
    outcome = jobs.study("The paper's simulation study", (), replication.simulation_table, offer)
    with lead_place:
        show.lead(
            study_sentences.simulation_study(*outcome) if outcome else "Rerun the paper's whole simulation study."
        )
    if outcome:
        table = study_tables.paper_simulation(outcome[0])
        with st.container(horizontal=True):
            hint = "Case 1 has regimes far apart; Case 2, close together."
            case = choose("Case", {case: str(case) for case in replication.CASES}, "paper case", hint)
            lengths = {nobs: f"{nobs:,}" for nobs in replication.SAMPLE_SIZES}
            nobs = choose("Length", lengths, "paper length", "Periods in each series.", 500)
        show.table(table.xs((case, nobs)), "Simulated study beside the paper's", "Simulated")
        show.csv_button(table, "Whole simulated study", "All six designs, CSV", "Simulated")
        show.note("SE is the spread of the estimates over the simulated series. Coverage is that of our 95% intervals.")


VIEWS = {"Models": models, "Why we differ": differences, "Covariates": covariates, "Simulation study": simulation}
hint = "This page uses the paper's data and settings, whatever you have chosen elsewhere."
chosen = choose("Tables", {name: name for name in VIEWS}, "paper view", hint)
with page.guarded():
    VIEWS[chosen]()
show.note(f"{PAPER}. Counts: {CREDIT}.")
