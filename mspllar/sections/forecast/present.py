"""What is happening now: the latest period, the underlying rate, and the calendar years."""

from typing import NamedTuple

import pandas as pd

from mspllar.analysis.digits import two_digits
from mspllar.analysis.outlook import Outlook
from mspllar.analysis.scenario_paths import usual_horizon
from mspllar.forecasting.latest import Drift, Latest, calendar_years, clear_drift, steps_to_end_of_next_year
from mspllar.samples.dataset import future_index
from mspllar.sections.blocks import Blocks, Finding, Table
from mspllar.sections.tables import headed
from mspllar.sources.periods import period_label
from mspllar.studies.scenarios import held
from mspllar.text import amount, listed, plural

_PATHS = 8000
_MOST_COUNTS_AHEAD = 1_000_000


class Present(NamedTuple):
    latest: Latest
    drift: Drift | None
    years: pd.DataFrame


def _calendar_years(outlook: Outlook) -> pd.DataFrame:
    """A book has its own years, for the loans that are live."""
    analysis = outlook.analysis
    index = analysis.result.data.index
    if outlook.test.runoff or not (steps := steps_to_end_of_next_year(index)):
        return pd.DataFrame()
    source = outlook.evidence or analysis.result
    exog = analysis.inputs.with_longer_lags(held(analysis.inputs.sample.exog, steps))
    exog = exog.join(analysis.inputs.calendar(future_index(index, steps)))
    paths = min(_PATHS, _MOST_COUNTS_AHEAD // steps)
    forecast = source.predictive(steps, exog, paths=paths, seed=analysis.settings.seed, warn=False)
    counts = analysis.series.counts.loc[: index[-1]]
    return pd.DataFrame() if forecast.past_the_data else calendar_years(counts, forecast)


def present_of(outlook: Outlook) -> Present:
    analysis = outlook.analysis
    sample = analysis.inputs.sample

    def find() -> Present:
        drift = clear_drift(sample.counts, sample.exposure, usual_horizon(analysis))
        return Present((outlook.evidence or analysis.result).latest(), drift, _calendar_years(outlook))

    return analysis.views.get(("present", outlook.evidence is None, outlook.test.runoff is None), find)


def latest_finding(latest: Latest, is_provisional: bool) -> str:
    side = "high" if latest.count > latest.expected else "low"
    if latest.unusual:
        judgement = f"That is unusually {side}."
    elif latest.lower <= latest.count <= latest.upper:
        judgement = "That is ordinary."
    else:
        judgement = f"That is {side}, but not unusual."
    count = f"{'provisional ' if is_provisional else ''}count for {period_label(latest.period)}"
    return (
        f"The {count} is {amount(latest.count)}, against an expected {amount(latest.expected)} (90% range "
        f"{amount(latest.lower)} to {amount(latest.upper)}). {judgement}"
    )


def drift_finding(drift: Drift | None, period: str, has_exposure: bool) -> str:
    what = "rate" if has_exposure else "level"
    if drift is None:
        return f"The data cannot tell whether the underlying {what} is rising or falling."
    return (
        f"The underlying {what} has {'risen' if drift.change > 0 else 'fallen'} by about "
        f"{two_digits(100 * abs(drift.change))}% over the last {plural(drift.periods, period)}."
    )


def _rounded(years: pd.DataFrame) -> pd.DataFrame:
    """What is forecast keeps the digits that its range warrants."""
    rounded = years.copy()
    for year, row in years[years.upper > years.lower].iterrows():
        digits = len(str(int((row.upper - row.lower) / 40))) - 1
        ends = row[["mean", "lower", "upper"]].round(-digits).clip(lower=row.so_far)
        rounded.loc[year, ends.index] = ends
    return rounded


def years_finding(years: pd.DataFrame, first_forecast: int, noun: str, has_covariates: bool) -> str:
    if years.empty:
        return ""
    clauses: list[str] = []
    for year, row in years.loc[first_forecast:].iterrows():
        so_far = f", with {amount(row.so_far)} so far" if row.so_far else ""
        ends = f"{amount(row.lower)} to {amount(row.upper)}{so_far}"
        if clauses:
            clauses.append(f"{year} to {amount(row['mean'])} ({ends})")
        else:
            clauses.append(f"{year} should come to {amount(row['mean'])} {noun} (90% range {ends})")
    last_year = [f" {year} had {amount(count)}." for year, count in years.so_far.loc[: first_forecast - 1].items()]
    return f"{'With the covariates held, ' if has_covariates else ''}{listed(clauses)}.{''.join(last_year)}"


def present(outlook: Outlook) -> Blocks:
    analysis = outlook.analysis
    series = analysis.series
    labels = analysis.labels
    latest, drift, years = present_of(outlook)
    is_provisional = bool(series.provisional) and period_label(latest.period) >= series.provisional
    has_exposure = analysis.inputs.sample.exposure is not None
    yield Finding(latest_finding(latest, is_provisional), drift_finding(drift, labels.period, has_exposure))
    if len(years):
        yield Finding(years_finding(_rounded(years), years.index[-1] - 1, labels.noun, bool(analysis.settings.keys)))


def years_table(outlook: Outlook) -> Blocks:
    if len(years := present_of(outlook).years):
        headings = {"so_far": "So far", "mean": "Whole year", "lower": "5%", "upper": "95%"}
        table = headed(_rounded(years).rename(str), headings, "Year")
        yield Table("Calendar years", table, outlook.analysis.labels.noun)
