"""`mspllar replicate`: the paper's tables beside ours."""

import argparse

from mspllar.analysis.labels import PAPER
from mspllar.errors import whole_number
from mspllar.exports.terminal import to_text
from mspllar.sections.blocks import Blocks, Text
from mspllar.sections.paper import (
    CREDIT,
    covariates_compared,
    estimates_compared,
    models_compared,
    simulations_compared,
    why_we_differ,
)
from mspllar.sources.catalogue import PAPER_KEYS, load_covariates
from mspllar.studies import replication
from mspllar.studies.bootstrap import MAX_REPLICATIONS


def _tables(replications: int, network: bool) -> Blocks:
    yield Text(f"{PAPER}. Counts: {CREDIT}.")
    fits = replication.refits()
    yield from models_compared(fits)
    for regimes in (1, 2, 3):
        yield from estimates_compared(fits, regimes)
    yield from why_we_differ()
    loaded, problems = load_covariates(PAPER_KEYS, network=network)
    yield from covariates_compared(replication.covariate_table(loaded), loaded)
    yield from (Text(f"{key} was not recomputed: {reason}") for key, reason in problems.items())
    yield Text(f"The simulation study has {replications:,} simulated series per design.")
    yield from simulations_compared(*replication.simulation_table(replications))


def run(words: list[str]) -> None:
    parser = argparse.ArgumentParser(
        "mspllar replicate", description="Print the paper's tables beside ours, recomputed."
    )
    parser.add_argument(
        "--replications", type=int, default=1000, help="per design of the simulation study (default: 1000)"
    )
    parser.add_argument("--offline", action="store_true", help="take covariates from the cache, and do not ask FRED")
    arguments = parser.parse_args(words)
    replications = whole_number("The number of replications", arguments.replications, 2, MAX_REPLICATIONS)
    for block in _tables(replications, network=not arguments.offline):
        if text := to_text([block]):
            print(text, end="\n\n", flush=True)
