"""The paper's tables beside ours, recomputed."""

from collections.abc import Mapping

import pandas as pd

from mspllar.analysis.labels import Labels
from mspllar.models.switching import Result
from mspllar.sections.blocks import Blocks, Folded, Lead, Note, Slot, Table, Text
from mspllar.sections.comparisons import FIT_CRITERIA, FIT_SIZES, regimes_where
from mspllar.sections.lab import SPREADS
from mspllar.sections.tables import by_parameter, headed
from mspllar.sources.catalogue import Covariate, entry_for
from mspllar.sources.examples import EXAMPLES
from mspllar.studies import replication
from mspllar.studies.replication import DEFAULT, PRINTED, TRANSPOSED, paper_terms
from mspllar.text import listed, plural

CREDIT = EXAMPLES["defaults"].credit
_SOURCES = {PRINTED: "Paper", TRANSPOSED: "Ours, transposed", DEFAULT: "Ours, default"}


def replication_finding(comparison: pd.DataFrame) -> str:
    aic = comparison.aic.unstack()
    return (
        f"With one step of the filter transposed, we come within {abs(aic[TRANSPOSED] - aic[PRINTED]).max():.2f} of "
        "every AIC the paper prints for 1, 2 and 3 regimes."
    )


def simulation_finding(table: pd.DataFrame, failed: int) -> str:
    ratios = (table[DEFAULT].se / table[PRINTED].se).drop(200, level="nobs").groupby("case")
    ranges = listed(f"{each.min():.2f} to {each.max():.2f} times the paper's in Case {case}" for case, each in ratios)
    return f"With 500 and 1,000 periods our simulated standard errors are {ranges}. Failed fits: {failed:,}."


def _beside(paper: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    sides = (("paper", paper), ("ours", ours))
    return pd.DataFrame({f"{name}, {side}": table[name] for name in ours for side, table in sides if name in table})


def paper_covariates(table: pd.DataFrame) -> pd.DataFrame:
    sides = []
    for side in (table[PRINTED], table[DEFAULT]):
        significant = pd.Series(regimes_where(side.filter(like="significant")), side.index).where(side.aic.notna(), "")
        sides.append(headed(side, FIT_CRITERIA).astype(float).assign(**{"Significant in regime": significant}))
    return _beside(*sides).rename(index=lambda key: entry_for(key).title).rename_axis("Covariate")


def paper_simulation(table: pd.DataFrame) -> pd.DataFrame:
    both = _beside(headed(table[PRINTED], SPREADS), headed(table[DEFAULT], SPREADS | {"coverage": "Coverage"}))
    words = {label: Labels().parameter(name) for label, name in paper_terms(2).items()}
    return both.rename(index=words, level="parameter").rename_axis(["Case", "Length", "Parameter"])


def models_compared(fits: Mapping[str, Mapping[int, Result]]) -> Blocks:
    comparison = replication.comparison_table(fits)
    yield Lead(replication_finding(comparison))
    table = headed(comparison, FIT_SIZES | FIT_CRITERIA).rename(index=_SOURCES).rename_axis(["Regimes", "Source"])
    yield Table("The paper's model comparison", table, credit=CREDIT)
    yield Note(
        "Transposed: one local search from the printed estimates, with parameters counted as the paper counts them. "
        "Default: our global search on the paper's equations as printed."
    )


def estimates_compared(fits: Mapping[str, Mapping[int, Result]], regimes: int) -> Blocks:
    table = replication.estimates_table(fits, regimes)
    headings = [_SOURCES[source] if part == "estimate" else f"SE, {source.lower()}" for source, part in table]
    table = by_parameter(table.set_axis(headings, axis=1), Labels(), paper_terms(regimes))
    yield Table(f"Estimates with {plural(regimes, 'regime')}", table, credit=CREDIT)
    yield Note("SE is the standard error. An estimate on a bound has none.")


def why_we_differ() -> Blocks:
    yield Lead(
        "The printed estimates match a slightly different filter from the printed equations. We follow the equations."
    )
    headings = {
        "paper": "Paper, from its AIC",
        "transposed": "Transposed",
        "ehg": "Printed equations",
        "exact": "Exact",
    }
    yield Table(
        "Log-likelihood at the printed estimates",
        headed(replication.likelihood_table(), headings, "Regimes"),
        credit=CREDIT,
    )
    yield Slot("reasons")
    figures = replication.figures_table().rename(columns=str.capitalize).rename_axis("Figure")
    yield Table("Figures in the paper's text", figures, credit=CREDIT)


def covariates_compared(table: pd.DataFrame, loaded: Mapping[str, Covariate]) -> Blocks:
    yield Lead("The covariate table cannot match closely, so both are shown.")
    yield Text(
        "The two tables differ for several reasons: FRED has revised its series, the paper does not state lags or how "
        "it built the stock-market variables, NASDAQ stands in for the S&P 500, our default filter is not the one that "
        "matches its tables, and these likelihoods have many local maxima."
    )
    yield Table("The paper's covariate table", paper_covariates(table), credit=CREDIT)
    if loaded:
        yield Folded(
            "Sources of the covariates",
            *(Note(f"{each.title}: {each.credit}; {each.origin}.") for each in loaded.values()),
        )


def simulations_compared(table: pd.DataFrame, failed: int, design: tuple[int, int] | None = None) -> Blocks:
    """`design` is the case and the length to show."""
    yield Lead(simulation_finding(table, failed))
    table = paper_simulation(table)
    yield Table("Simulated study beside the paper's", table.xs(design) if design else table, "", table, "Simulated")
    yield Note("SE is the spread of the estimates over the simulated series. Coverage is that of our 95% intervals.")
