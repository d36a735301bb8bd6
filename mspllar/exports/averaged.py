"""The sections that follow the evidence: the verdict, and effects averaged over the explanations."""

from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.computing.scenario_paths import usual_horizon
from mspllar.analysis.sentences import average_sentences
from mspllar.analysis.tables import average_tables
from mspllar.charts import verdict as charts
from mspllar.exports.section import Section
from mspllar.studies.verdict import Evidence

VERDICT, EFFECTS = "Verdict", "Why, and when"
FAMILIES, EXPLANATIONS, HIDDEN_RISK = "Rival explanations", "Explanations", "The hidden risk"
SOURCES, SHARES = "Expected counts by source", "Shares by source"
ECHO, PERCENT = "What follows one extra, if there is contagion", "Average effects in percent"
_VERDICT_LIMITS = (
    "These probabilities compare eleven explanations, with half the weight on contagion before the data are seen. The "
    "truth may be none of them. Contagion here means that past counts raise later ones; counts alone cannot show how."
)


def verdict(analysis: Analysis, evidence: Evidence) -> Section:
    labels = analysis.labels
    lead = average_sentences.verdict(analysis, evidence)
    details = [evidence.detail(), evidence.robustness(), *evidence.remarks]
    shown = {EXPLANATIONS: average_tables.explanations(evidence, labels)}
    if len(evidence.sensitivity) > 1:
        shown["Other priors"] = average_tables.sensitivity(evidence)
    figures = {
        FAMILIES: charts.families_chart(evidence, labels),
        HIDDEN_RISK: charts.hidden_risk_chart(evidence.hidden_risk, analysis.inputs.series.is_example),
    }
    return Section(VERDICT, lead, details=details, method=_VERDICT_LIMITS, tables=shown, charts=figures)


def effects(analysis: Analysis, evidence: Evidence) -> Section:
    labels, steps, has_economy = analysis.labels, usual_horizon(analysis), bool(analysis.inputs.settings.keys)
    sources = evidence.attribution()[average_sentences.possible_sources(analysis, evidence)]
    figures = {
        SOURCES: charts.sources_chart(sources, analysis.result.counts, labels, analysis.inputs.series.is_example)
    }
    if average_sentences.echo_is_worth_showing(evidence, 2 * steps):
        figures[ECHO] = charts.echo_chart(evidence.impulse_response(2 * steps), labels)
    shown = {SHARES: average_tables.shares(analysis, evidence)}
    shown |= {PERCENT: average_tables.percent_effects(analysis, evidence, steps)} if has_economy else {}
    details = [
        average_sentences.when(analysis, evidence),
        average_sentences.echo(analysis, evidence, 2 * steps),
        *average_sentences.covariates(analysis, evidence),
    ]
    return Section(
        EFFECTS,
        average_sentences.sources(analysis, evidence),
        details=details,
        cautions=evidence.remarks,
        method=f"{average_sentences.how_split(analysis)} {average_sentences.METHOD}",
        tables=shown,
        charts=figures,
    )
