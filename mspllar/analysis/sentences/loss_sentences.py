"""What to say of losses, and of what builds the capital."""

import re

import pandas as pd

from mspllar.analysis.computing.by_series import SeriesOutlook
from mspllar.analysis.computing.outlook import Outlook
from mspllar.analysis.state.column_names import readable
from mspllar.analysis.state.losses import COLUMN, SINGLE
from mspllar.analysis.state.plan import NO_SCENARIO
from mspllar.forecasting.amounts import Lognormal
from mspllar.studies.stress import WEIGHTED
from mspllar.text import listed, simulated

_LARGEST_SHARE = 0.01
_FEW_AMOUNTS = 100


def under_scenario(name: str) -> str:
    return "" if name == NO_SCENARIO else " over all scenarios" if name == WEIGHTED else f" under “{name}”"


def _listed_amounts(outlook: Outlook, amounts: pd.Series) -> str:
    losses, series = outlook.losses, outlook.analysis.inputs.series
    source = series.credit if losses.sizes == COLUMN else f"the file {losses.file_name}"
    drawn = f"Each amount is drawn from the {len(amounts):,} cases of “{readable(str(amounts.name))}” ({source})."
    if len(amounts) < _FEW_AMOUNTS:
        return f"{drawn} So few cases may well miss the largest that can happen."
    share = amounts.nlargest(round(_LARGEST_SHARE * len(amounts))).sum() / amounts.sum()
    return f"{drawn} The largest {_LARGEST_SHARE:.0%} hold {share:.0%} of their total, and no draw exceeds the largest."


def _rates(outlook: Outlook) -> str:
    rates, spread = outlook.loss_rates, outlook.losses.rate_sd
    each = [f"{100 * rate:.4g}%{under_scenario(name)}" for name, rate in rates.items()]
    words = listed(each) if len(set(rates.values())) > 1 else f"{100 * min(rates.values()):.4g}%"
    varies = f" on average, with a standard deviation of {100 * spread:.4g} points between cases" if spread else ""
    return f"The loss rate is {words}{varies}."


def assumptions(outlook: Outlook) -> str:
    losses, amounts = outlook.losses, outlook.test.amount
    if amounts is None:
        return ""
    if losses.sizes == SINGLE:
        return (
            f"Losses assume {amounts:,.12g} at stake in each case. {_rates(outlook)} One amount for all leaves "
            "out the risk of a single large case, so real losses vary more."
        )
    if isinstance(amounts, Lognormal):
        drawn = f"Amounts are lognormal, with a mean of {amounts.mean:,.12g} and a median of {amounts.median:,.12g}."
    else:
        drawn = _listed_amounts(outlook, amounts)
    return (
        f"{drawn} {_rates(outlook)} Sizes are "
        "drawn independently of the counts, so a bad year has more cases, but not larger ones."
    )


def losses_in_their_unit(outlook: Outlook | SeriesOutlook) -> str:
    """Such as "losses ($ million)", if the name of the amounts ends in a unit."""
    unit = re.search(r"(?:, | \()([^,()]{1,20})\)?$", str(getattr(outlook.test.amount, "name", "")))
    return f"losses ({unit[1]})" if unit else "losses"


def capital(outlook: Outlook) -> str:
    sources, labels = outlook.capital_sources, outlook.analysis.labels
    figures = {name: simulated(row.capital, row.std_error) for name, row in sources.iterrows()}
    unit = f"in {losses_in_their_unit(outlook)}" if outlook.test.amount is not None else labels.noun
    whole = (
        f"Capital is {figures[sources.index[-1]]} {unit}{under_scenario(outlook.test.leading)}. That is how far the "
        "99% total lies above the mean."
    )
    if "sizes" not in figures:
        return whole
    return f"{whole} If every case lost the same amount, capital would be {figures[sources.index[-2]]}."


def how_built(outlook: Outlook) -> str:
    economy = "the doubt about which scenario comes, " if outlook.test.probabilities else ""
    return (
        "The sources are switched on one after another, at the same mean. Chance is that of a Poisson count. The "
        f"second source holds {economy}any hidden risk or regimes, and noise beyond a Poisson's."
    )
