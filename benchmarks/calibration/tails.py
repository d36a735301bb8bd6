"""Whether a tail figure's stated error covers what another seed does."""

import pandas as pd

from mspllar import MSPLLAR, PanelModel, studies
from mspllar.inference.estimator import Estimator, Search
from mspllar.locations import DATA
from mspllar.sources.examples import EXAMPLES
from mspllar.sources.files import read_table

SEEDS, FIGURES = 20, ["99%", "ES 99%"]
SOURCES = {
    "average": "The simulated lender from 2013, all explanations",
    "chosen": "The same, two Bayesian regimes",
    "panel": "US defaults by sector, 2008 to 2017",
}


def tail(source: str, seed: int) -> pd.Series:
    """Of the next year: the figures, and their stated errors."""
    runner = studies.Runner(workers=1)
    if source == "panel":
        model, ahead = PanelModel(EXAMPLES["defaults"].parts()["2008":"2017"]), pd.DataFrame(index=range(12))
        test = studies.stress_test(
            studies.weigh_evidence(model, seed, runner=runner), {"Held": ahead}, seed=seed, warn=False
        )
    else:
        table = read_table(DATA.parent / "docs" / "simulated_lender.csv")
        assert table.counts is not None
        total, scenarios = (
            MSPLLAR(table.counts["2013":], table.covariates),
            {"Held": studies.held(table.covariates, 12)},
        )
        if source == "average":
            fitted = studies.weigh_evidence(total, seed, other_priors=False, runner=runner)
            test = studies.stress_test(fitted, scenarios, seed=seed, warn=False)
        else:
            result = Estimator(Search(seed, workers=1), kind="bayes").fit(total)
            test = studies.stress_test(result, scenarios, seed=seed, warn=False)
    return pd.concat({"figure": test.table().iloc[0][FIGURES], "error": test.errors().iloc[0][FIGURES]})
