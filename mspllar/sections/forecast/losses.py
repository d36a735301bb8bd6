"""Amounts in default, losses, and what builds the capital."""

import re

import numpy as np
import pandas as pd

from mspllar.analysis.labels import CAPITAL_SOURCES
from mspllar.analysis.losses import COLUMN, SINGLE
from mspllar.analysis.outlook import Outlook
from mspllar.analysis.plan import NO_SCENARIO
from mspllar.analysis.series import readable
from mspllar.forecasting.losses import Lognormal
from mspllar.sections.blocks import Blocks, Chart, Folded, Heading, Note, Table, Text
from mspllar.sections.forecast.charts import capital_chart
from mspllar.sections.tables import with_errors
from mspllar.studies.stress import WEIGHTED, StressTest
from mspllar.text import capitalised, listed, simulated

_LARGEST_SHARE = 0.01
_FEW_AMOUNTS = 100


def under_scenario(name: str) -> str:
    return "" if name == NO_SCENARIO else " over all scenarios" if name == WEIGHTED else f" under “{name}”"


def _listed_amounts(outlook: Outlook, amounts: pd.Series) -> str:
    losses = outlook.losses
    series = outlook.analysis.series
    source = series.credit if losses.sizes == COLUMN else f"the file {losses.file_name}"
    drawn = f"Each amount is drawn from the {len(amounts):,} cases of “{readable(str(amounts.name))}” ({source})."
    if len(amounts) < _FEW_AMOUNTS:
        return f"{drawn} So few cases may well miss the largest that can happen."
    share = amounts.nlargest(round(_LARGEST_SHARE * len(amounts))).sum() / amounts.sum()
    return f"{drawn} The largest {_LARGEST_SHARE:.0%} hold {share:.0%} of their total, and no draw exceeds the largest."


def _rates(outlook: Outlook) -> str:
    if not outlook.has_losses:
        return "Give a loss rate to turn the amounts into losses, and to see the capital."
    rates = outlook.loss_rates
    spread = outlook.losses.rate_sd
    each = [f"{100 * rate:.4g}%{under_scenario(name)}" for name, rate in rates.items()]
    words = listed(each) if len(set(rates.values())) > 1 else f"{100 * min(rates.values()):.4g}%"
    varies = f" on average, with a standard deviation of {100 * spread:.4g} points between cases" if spread else ""
    return f"The loss rate is {words}{varies}."


def loss_assumptions(outlook: Outlook) -> str:
    losses = outlook.losses
    amounts = outlook.test.amount
    if amounts is None:
        return ""
    if outlook.test.runoff and outlook.test.has_own_amounts:
        return f"Each loan has its own “{readable(outlook.test.runoff.book.amount_name)}” at stake. {_rates(outlook)}"
    if losses.sizes == SINGLE:
        return (
            f"This assumes {amounts:,.12g} at stake in each case. {_rates(outlook)} One amount for all leaves "
            "out the risk of a single large case, so real totals vary more."
        )
    if isinstance(amounts, Lognormal):
        drawn = f"Amounts are lognormal, with a mean of {amounts.mean:,.12g} and a median of {amounts.median:,.12g}."
    else:
        drawn = _listed_amounts(outlook, amounts)
    return (
        f"{drawn} {_rates(outlook)} Sizes are "
        "drawn independently of the counts, so a bad year has more cases, but not larger ones."
    )


def by_scenario(test: StressTest, measure: str, contagion: bool = True, only: list[str] | None = None) -> pd.DataFrame:
    headings = {"mean": "Mean", "50%": "Median"}
    figures = test.table(measure, contagion).rename(columns=headings)
    errors = test.errors(measure, contagion).rename(columns=headings)
    return with_errors(figures[only or figures.columns], errors).rename_axis("Scenario")


def in_their_unit(outlook: Outlook) -> str:
    """Such as "losses ($ million)", if the name of the amounts ends in a unit."""
    if outlook.test.amount is None:
        return f"weighted {outlook.analysis.labels.noun}"
    unit = re.search(r"(?:, | \()([^,()]{1,20})\)?$", str(getattr(outlook.test.amount, "name", "")))
    what = "losses" if outlook.has_losses else "amounts in default"
    return f"{what} ({unit[1]})" if unit else what


def loss_table(outlook: Outlook) -> pd.DataFrame:
    """With each scenario's capital, if there is a loss rate."""
    table = by_scenario(outlook.test, "loss")
    level = outlook.losses.capital_level
    if not outlook.has_losses:
        return table
    heading = f"Capital at {100 * level:g}%"
    totals = outlook.test.totals("loss").values()
    table[heading] = [each.quantile(level) - each.mean for each in totals]
    errors = [np.hypot(each.quantile_error(level), each.mean_error()) for each in totals]
    return with_errors(table, pd.DataFrame({heading: errors}, table.index))


def capital_finding(outlook: Outlook) -> str:
    sources = outlook.capital_sources
    figures = [simulated(row.capital, row.std_error) for row in sources.itertuples()]
    whole = (
        f"Capital is {figures[-1]} in {in_their_unit(outlook)}{under_scenario(outlook.test.leading)}. That is how far "
        f"the {100 * outlook.losses.capital_level:g}% total lies above the mean."
    )
    if not sources.is_clear.get("sizes"):
        return whole
    return f"{whole} If every case lost the same amount, capital would be {figures[-2]}."


def _capital(outlook: Outlook) -> Blocks:
    sources = outlook.capital_sources
    unit = in_their_unit(outlook)
    clear = sources[sources.is_clear]
    yield Text(capital_finding(outlook))
    if len(clear) < 2:
        return
    title = "What builds the capital"
    scenarios = "the doubt about which scenario comes, "
    yield Chart(title, capital_chart, clear, sources.iloc[-1], unit)
    yield Note(
        "The sources are switched on one after another, at the same mean. Chance is that of a Poisson count. “Economy "
        f"and hidden risk” holds {scenarios if outlook.test.probabilities else ''}any hidden risk or regimes, and "
        "noise beyond a Poisson's. A source is left out if it adds too little to tell from the simulation's error."
    )
    table = with_errors(clear[["adds"]].set_axis(["Adds"], axis=1), clear.adds_error.to_frame("Adds"))
    yield Folded(title, Table(title, table.rename(index=CAPITAL_SOURCES).rename_axis("Source"), unit))


def losses(outlook: Outlook) -> Blocks:
    if outlook.test.amount is None:
        return
    unit = in_their_unit(outlook)
    yield Heading(capitalised(unit))
    yield Table("Losses" if outlook.has_losses else "Amounts in default", loss_table(outlook), unit)
    yield Note(loss_assumptions(outlook))
    if outlook.has_losses:
        yield from _capital(outlook)
