"""The forecast of a book: its default rates, its expected losses, and its capital beside Basel's."""

import pandas as pd

from mspllar.analysis.digits import two_digits
from mspllar.analysis.outlook import Outlook
from mspllar.analysis.plan import NO_SCENARIO
from mspllar.sections.blocks import Blocks, Folded, Heading, Note, Table, Text
from mspllar.sections.forecast.losses import in_their_unit, under_scenario
from mspllar.sections.tables import headed, with_errors
from mspllar.sources.book import ALL_LOANS
from mspllar.sources.periods import period_label
from mspllar.text import amount, capitalised


def which_loans(outlook: Outlook) -> str:
    runoff = outlook.test.runoff
    if runoff is None:
        return ""
    noun = runoff.book.noun
    last = period_label(outlook.analysis.result.data.index[-1])
    live = f"the {amount(runoff.live.sum())} {noun} that are live after {last}"
    if runoff.new_lending:
        return f"This is for a book like {live}, in which new ones replace any that leave."
    leaving = ", before it matures or is repaid" if noun == "loans" else ""
    return f"This is for {live}, with no new ones. Each can default only once{leaving}."


def _percent(share: float) -> str:
    return f"{two_digits(100 * share if share >= 0.001 else round(100 * share, 2))}%"


def _rate_finding(rates: pd.DataFrame, scenario: str) -> str:
    whole = rates.xs(scenario).xs(ALL_LOANS).reset_index().iloc[0]
    return (
        f"For {whole.year}{under_scenario(scenario)}, the yearly default rate is {_percent(whole.rate)} (90% range "
        f"{_percent(whole.lower)} to {_percent(whole.upper)}). In the long run it has been {_percent(whole.long_run)}."
    )


def _tidy(outlook: Outlook, table: pd.DataFrame) -> pd.DataFrame:
    """Without the levels that have only one value."""
    names = ["Scenario", capitalised(outlook.analysis.series.grouping or "group"), "Year"]
    table = table.rename_axis(names)
    constant = [name for name in names if len(table.index.unique(name)) == 1]
    return table.droplevel([name for name in constant if len(constant) < len(names) or name != "Year"])


def _rates(outlook: Outlook) -> Blocks:
    test = outlook.test
    rates = test.default_rates()
    headings = {"rate": "Rate, %", "lower": "90% range from", "upper": "to", "long_run": "Long-run rate, %"}
    percents = 100 * headed(rates, headings)
    percents.insert(0, "Expected defaults", rates.defaults)
    leading = percents.loc[[test.leading]]
    yield Heading("Default rates")
    yield Text(_rate_finding(rates, test.leading))
    yield Table("Default rates", _tidy(outlook, leading), "% a year")
    if len(leading) < len(percents):
        yield Folded("Under each scenario", Table("Default rates by scenario", _tidy(outlook, percents), "% a year"))
    numbered = "" if isinstance(outlook.periods, pd.PeriodIndex) else "Twelve periods are taken for a year."
    yield Note("A rate is the chance of default within a year, for a borrower who stays on the book.", numbered)


def _expected_losses(outlook: Outlook) -> Blocks:
    losses = outlook.test.default_rates()["loss"]
    title = "Expected loss" if outlook.has_losses else "Expected amount in default"
    by_scenario = {name: losses.xs(name) for name in losses.index.unique("scenario")}
    table = pd.DataFrame(by_scenario).rename(columns={NO_SCENARIO: title})
    table = table.rename_axis([capitalised(outlook.analysis.series.grouping or "group"), "Year"])
    yield Heading(f"{title}, year by year")
    yield Table(
        title, table.map(lambda value: float(f"{value:.3g}")), in_full=table.assign(Unit=in_their_unit(outlook))
    )
    yield Note("Amounts stay as they are today. Nothing is discounted, and loans are not put into stages.")


def _basel_finding(row: pd.Series, scenario: str, has_losses: bool) -> list[str]:
    ours, basel, margin = (_percent(each / row["size"]) for each in (row.capital, row.basel, 2 * row.std_error))
    what = "capital" if has_losses else "capital, if nothing is recovered,"
    found = [
        f"Our one-year 99.9% {what} is {ours} of the book{under_scenario(scenario)}. Basel's formula gives {basel}."
    ]
    if pd.isna(row.implied):
        return [*found, "Under three years of history say next to nothing of so rare a year."]
    implied, lower, upper, assumed = map(_percent, row[["implied", "implied_lower", "implied_upper", "correlation"]])
    least, most = (_percent(each / row["size"]) for each in (row.basel_lower, row.basel_upper))
    return [
        *found,
        f"The history implies an asset correlation of {implied} (95% interval {lower} to {upper}), "
        f"where Basel assumes {assumed}.",
        f"Ours is uncertain. Another seed could move it by {margin} of the book, and no history is long enough to test "
        f"it: over that interval, the formula itself runs from {least} to {most}.",
    ]


def _basel(outlook: Outlook) -> Blocks:
    if (found := outlook.basel) is None or not found["size"].all():
        return
    test = outlook.test
    yield Heading("Capital beside Basel's formula")
    yield Text(*_basel_finding(found.loc[test.leading], test.leading, outlook.has_losses))
    if outlook.has_losses:
        table = headed(found, {"capital": "Ours", "basel": "Basel"}, "Scenario")
        table = with_errors(table.round({"Basel": 0}), pd.DataFrame({"Ours": found.std_error}))
        yield Table("One-year capital", table, in_their_unit(outlook))
    yield Note(
        "Basel's figure is its formula for corporate loans, with each group's long-run default rate and a maturity of "
        "one year. It assumes countless small loans and an average year. Ours has your own loans, and starts "
        "from today."
    )


def lending(outlook: Outlook) -> Blocks:
    test = outlook.test
    if test.runoff is None or test.default_rates().empty:
        return
    yield from _rates(outlook)
    if test.amount is not None:
        yield from _expected_losses(outlook)
    yield from _basel(outlook)
