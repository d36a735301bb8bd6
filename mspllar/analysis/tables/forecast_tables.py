"""A stress test as tables with words for headings."""

import numpy as np
import pandas as pd

from mspllar.analysis.computing.outlook import CAPITAL_LEVEL, Outlook
from mspllar.analysis.tables.fit_tables import headed
from mspllar.analysis.words.formatting import with_errors
from mspllar.analysis.words.labels import CAPITAL_SOURCES
from mspllar.studies.stress import StressTest
from mspllar.text import amount, capitalised

TOTALS, RATES, LOSSES = "Forecast total", "Rates, % of the exposure", "Losses"
CAPITAL, LOSS_CAPITAL = "With contagion and without", "The same in losses"
BUILT = "What builds the capital"


def by_scenario(test: StressTest, measure: str) -> pd.DataFrame:
    headings = {"mean": "Mean", "50%": "Median"}
    figures, errors = (each(measure).rename(columns=headings) for each in (test.table, test.errors))
    return with_errors(figures, errors).rename_axis("Scenario")


def totals(outlook: Outlook) -> pd.DataFrame:
    table, test, threshold = by_scenario(outlook.test, "count"), outlook.test, outlook.threshold
    if test.probabilities:
        table.insert(0, "Probability", [*(test.probabilities.get(name, 0.0) for name in test.forecasts), 1.0])
    if threshold is not None:
        chances = [each.weights @ (each.values >= threshold) for each in test.totals().values()]
        table[f"Chance of {amount(threshold)} or more"] = chances
    return table


def scaled(outlook: Outlook) -> dict[str, pd.DataFrame]:
    """The rates and the losses, where they can be had."""
    rates = {RATES: 100 * by_scenario(outlook.test, "rate")} if outlook.test.exposures else {}
    return rates | ({} if outlook.test.amount is None else {LOSSES: by_scenario(outlook.test, "loss")})


def capital(outlook: Outlook) -> dict[str, pd.DataFrame]:
    if not outlook.has_contagion:
        return {}
    names = {"quantile": f"{CAPITAL_LEVEL:.0%}", "shortfall": f"ES {CAPITAL_LEVEL:.0%}", "capital": "Capital"}
    headings = {
        name + end: heading + words
        for name, heading in names.items()
        for end, words in (("", ""), ("_off", " without"))
    }
    measures = {CAPITAL: "count"} | ({} if outlook.test.amount is None else {LOSS_CAPITAL: "loss"})
    tables = {}
    for title, measure in measures.items():
        table = outlook.test.capital(CAPITAL_LEVEL, measure).rename_axis("Scenario")
        errors = dict[str, pd.Series]()
        for words in ("", " without"):
            each = outlook.test.errors(measure, contagion=not words)
            each["Capital"] = np.hypot(each[names["quantile"]], each["mean"])
            errors |= {heading + words: each[heading] for heading in names.values()}
        figures = headed(table, headings).assign(**{"Understated by, %": (100 * table.understated).round()})
        tables[title] = with_errors(figures, pd.DataFrame(errors))
    return tables


def capital_sources(outlook: Outlook) -> pd.DataFrame:
    table = outlook.capital_sources.rename(index=CAPITAL_SOURCES).rename_axis("Source")
    errors = {"Adds": np.hypot(table.std_error, table.std_error.shift(fill_value=0)), "Capital so far": table.std_error}
    return with_errors(headed(table, {"adds": "Adds", "capital": "Capital so far"}), pd.DataFrame(errors))


def _stacked(outlook: Outlook, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["Scenario", capitalised(outlook.analysis.labels.period)])


def steps(outlook: Outlook) -> pd.DataFrame:
    headings = {"mean": "Mean", "plug_in": "Plug-in", "lower": "5%", "median": "Median", "upper": "95%"}
    if not outlook.has_plug_in:
        del headings["plug_in"]
    if outlook.is_driven:
        headings |= {f"regime_{j}": f"Probability of regime {j}" for j in range(1, outlook.regimes + 1)}
    return _stacked(outlook, {name: headed(each.table(0.1), headings) for name, each in outlook.test.forecasts.items()})


def covariates(outlook: Outlook) -> pd.DataFrame:
    return _stacked(outlook, outlook.covariates).rename(columns=outlook.analysis.labels.term)
