"""The series of a total, as tables with words for headings."""

import pandas as pd

from mspllar.analysis.computing.by_series import BySeries, SeriesOutlook
from mspllar.analysis.computing.outlook import CAPITAL_LEVEL
from mspllar.analysis.tables.fit_tables import by_period, headed
from mspllar.analysis.words.formatting import with_errors
from mspllar.models.explanations.catalogue import OF_A_PANEL
from mspllar.studies.panel_verdict import PanelEvidence
from mspllar.text import capitalised

SOURCES = {
    "baseline": "Baseline",
    "economy": "Economy",
    "shared_risk": "Shared risk",
    "own_risk": "Own risk",
    "within": "Contagion within",
    "between": "Following the others",
}
_MOST_LEADS = 10


def latest(parts: BySeries) -> pd.DataFrame:
    table = headed(parts.latest, {"multiple": "Multiple of its average", "lower": "Lower 95%", "upper": "Upper 95%"})
    table["Clearly above it"] = parts.latest.hot.map({True: "Yes", False: "No"})
    return table.rename_axis(capitalised(parts.grouping))


def leads(parts: BySeries) -> pd.DataFrame:
    headings = {"leader": "Leader", "follower": "Follower", "z": "z", "p_value": "p-value, for all the pairs"}
    return headed(parts.leads.head(_MOST_LEADS), headings)


def explanations(evidence: PanelEvidence) -> pd.DataFrame:
    table = evidence.table.sort_values("probability", ascending=False).rename(index=lambda name: OF_A_PANEL[name].title)
    return headed(table, {"probability": "Probability", "log_evidence": "Log evidence"}).rename_axis("Explanation")


def attributions(parts: BySeries, evidence: PanelEvidence) -> dict[str, pd.DataFrame]:
    """By series, without the economy if the model has none."""
    unused = [] if parts.analysis.inputs.settings.keys else ["economy"]
    return {name: evidence.attribution(name).drop(columns=unused) for name in parts.counts}


def shares(parts: BySeries, evidence: PanelEvidence) -> pd.DataFrame:
    sums = pd.DataFrame({name: each.sum() for name, each in attributions(parts, evidence).items()}).T
    table = sums.div(sums.sum(axis=1), axis=0).rename(columns=lambda name: f"Share: {SOURCES[name].lower()}")
    table.insert(0, capitalised(parts.analysis.labels.noun), parts.counts.sum(), allow_duplicates=True)
    return table.rename_axis(capitalised(parts.grouping))


def tail(parts: BySeries, ahead: SeriesOutlook, scenario: str) -> pd.DataFrame:
    found = ahead.test.by_series(CAPITAL_LEVEL, ahead.measure, scenario).sort_values("contribution", ascending=False)
    table = pd.DataFrame(
        {"Mean": found["mean"], "ES 99% alone": found.shortfall, "Part of the tail": found.contribution}
    )
    table["Share of the tail"] = found.contribution / (found.contribution.sum() or 1)
    errors = {"Mean": found.mean_error, "ES 99% alone": found.shortfall_error, "Part of the tail": found.std_error}
    return with_errors(table, pd.DataFrame(errors)).rename_axis(capitalised(parts.grouping))


def tails(parts: BySeries, ahead: SeriesOutlook) -> pd.DataFrame:
    return pd.concat({name: tail(parts, ahead, name) for name in ahead.test.totals()}, names=["Scenario"])


def over_time(parts: BySeries, evidence: PanelEvidence | None) -> dict[str, pd.DataFrame]:
    """For the workbook."""
    labels = parts.analysis.labels
    tables = {"Counts by series": parts.counts, "Risk by series": parts.first_look.relative_risk}
    tables = {title: by_period(each, labels) for title, each in tables.items()}
    if evidence is None:
        return tables
    names = [capitalised(parts.grouping), capitalised(labels.period)]
    return tables | {"Sources by series": pd.concat(attributions(parts, evidence), names=names).rename(columns=SOURCES)}
