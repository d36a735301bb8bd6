"""The paper's tables beside ours, as plain text."""

from collections.abc import Iterator

import pandas as pd

from mspllar.analysis.sentences import study_sentences
from mspllar.analysis.tables import study_tables
from mspllar.analysis.words.formatting import as_text
from mspllar.analysis.words.labels import PAPER
from mspllar.checks import whole_number
from mspllar.sources.catalogue import PAPER_KEYS, load_covariates
from mspllar.sources.examples import EXAMPLES
from mspllar.studies import Runner, replication
from mspllar.studies.refitting import MAX_REPLICATIONS
from mspllar.text import plural


def _part(title: str, table: pd.DataFrame, *notes: str) -> str:
    return "\n".join([title, "=" * len(title), as_text(table).to_string(index=False), *notes])


def replication_text(replications: int, network: bool) -> Iterator[str]:
    """One table at a time, as each is computed."""
    whole_number("The number of replications", replications, 2, MAX_REPLICATIONS)
    yield f"{PAPER}.\nCounts: {EXAMPLES['defaults'].credit}."
    runner = Runner()
    fits = replication.refits(runner)
    comparison = replication.comparison_table(fits)
    yield _part("Model comparison", study_tables.paper_comparison(comparison), study_sentences.replication(comparison))
    for regimes in (1, 2, 3):
        table = study_tables.paper_estimates(replication.estimates_table(fits, regimes), regimes)
        yield _part(f"Estimates with {plural(regimes, 'regime')}", table)
    yield _part(
        "Log-likelihood at the printed estimates", study_tables.paper_likelihoods(replication.likelihood_table())
    )
    yield _part("Figures in the text", study_tables.paper_figures(replication.figures_table()))
    loaded, problems = load_covariates(PAPER_KEYS, network=network)
    yield _part(
        "Covariates one by one",
        study_tables.paper_covariates(replication.covariate_table(loaded, runner)),
        study_sentences.COVARIATES_DIFFER,
        *(f"{key}: {each.credit}; {each.origin}." for key, each in loaded.items()),
        *(f"{key} was not recomputed: {reason}" for key, reason in problems.items()),
    )
    table, failed = replication.simulation_table(replications)
    title = f"Simulation study, {replications:,} simulated series per design"
    yield _part(title, study_tables.paper_simulation(table), study_sentences.simulation_study(table, failed))
