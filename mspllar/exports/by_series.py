"""The sections on the series of a total: their risks, the verdict with its sources, and the stress test."""

from contextlib import suppress

import pandas as pd

from mspllar.analysis.computing import by_series as computing
from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.computing.by_series import BySeries, SeriesOutlook
from mspllar.analysis.computing.scenario_paths import usable_paths
from mspllar.analysis.sentences import series_sentences as sentences
from mspllar.analysis.tables import series_tables as tables
from mspllar.analysis.tables.forecast_tables import by_scenario
from mspllar.charts import by_series as charts
from mspllar.errors import InputError
from mspllar.exports.section import Section
from mspllar.studies.panel_verdict import PanelEvidence

HEAT, LATEST, LEADS = "Risk over time", "The latest risk by series", "The strongest leads"
SOURCES, SHARES, EXPLANATIONS = "Where the counts came from", "Average shares by series", "Explanations of the series"
TOTALS, TAILS = "Total of the series", "The tail by series"


def risks(parts: BySeries) -> Section:
    first = parts.first_look
    return Section(
        f"Risk by {parts.grouping}",
        sentences.running_hot(parts),
        details=[sentences.leads(parts), *parts.notes],
        cautions=first.search_warnings,
        method=sentences.heat(parts),
        tables={LATEST: tables.latest(parts), LEADS: tables.leads(parts)},
        charts={HEAT: charts.heat_map(first.relative_risk)},
    )


def verdict(parts: BySeries, evidence: PanelEvidence) -> Section:
    title, words = f"Verdict by {parts.grouping}", (parts.analysis.labels.noun, parts.grouping)
    if not evidence.converged:
        return Section(title, evidence.headline(*words))
    return Section(
        title,
        evidence.headline(*words),
        details=[evidence.detail(*words), sentences.hidden_in_the_total(evidence), sentences.why_it_differs(parts)],
        method=f"{sentences.method(evidence)} {sentences.sources(parts)}",
        tables={EXPLANATIONS: tables.explanations(evidence), SHARES: tables.shares(parts, evidence)},
        charts={SOURCES: charts.sources_by_series(tables.attributions(parts, evidence))},
    )


def stress_test(parts: BySeries, ahead: SeriesOutlook) -> Section:
    doubts = dict.fromkeys(text for each in ahead.test.warnings.values() for text in each)
    return Section(
        f"Stress test by {parts.grouping}",
        sentences.tail(parts, ahead),
        cautions=[*ahead.problems, *map(parts.analysis.labels.in_words, doubts)],
        method=sentences.tail_method(parts, ahead),
        tables={TOTALS: by_scenario(ahead.test, ahead.measure), TAILS: tables.tails(parts, ahead)},
    )


def evidence_of(analysis: Analysis) -> PanelEvidence | None:
    """None if it takes long, and has not been asked for."""
    parts = computing.by_series(analysis)
    return parts.weigh() if parts.weighs_quickly else None


def sections(analysis: Analysis) -> list[Section]:
    """None unless the plan asks for them. A part that fails gives its reason, and spares those before it."""
    if not (analysis.plan.by_series and analysis.inputs.series.breakdown):
        return []
    found, title = list[Section](), f"By {analysis.inputs.series.grouping}"
    try:
        found.append(risks(parts := computing.by_series(analysis)))
        if (evidence := evidence_of(analysis)) is None:
            return [*found, Section(title, f"The evidence has not been weighed. Ask for that under “{title}”.")]
        found.insert(0, verdict(parts, evidence))
        if evidence.converged:
            paths, _ = usable_paths(analysis, analysis.plan)
            found.append(stress_test(parts, computing.look_ahead(parts, evidence, paths)))
    except InputError as error:
        found.append(Section(title, f"This could not be computed. {analysis.labels.in_words(str(error))}"))
    return found


def over_time(analysis: Analysis) -> dict[str, pd.DataFrame]:
    """The workbook's tables with a row for each period. `sections` says why, if they cannot be had."""
    with suppress(InputError):
        if analysis.plan.by_series:
            evidence = evidence_of(analysis)
            return tables.over_time(
                computing.by_series(analysis), evidence if evidence and evidence.converged else None
            )
    return {}
