"""`mspllar panel`: the sectors, regions or ratings of a total, without a browser."""

from typing import Any

from mspllar.analysis.by_series import BySeries, by_series
from mspllar.analysis.outlook import look_ahead
from mspllar.analysis.scenario_paths import ScenarioPaths
from mspllar.cli import loss_flags, plan_flags
from mspllar.cli.forecast import add_printing_flags, finish, lending_figures, numbers
from mspllar.sections.by_series import by_series_section
from mspllar.studies.panel_verdict import PanelEvidence


def _figures(parts: BySeries, evidence: PanelEvidence) -> dict[str, Any]:
    figures = {
        "converged": evidence.converged,
        "within": evidence.contagion,
        "between": evidence.between,
        "explanations": numbers(evidence.table),
        "shares": numbers(evidence.shares()),
        "latest_risk": numbers(parts.latest),
        "leads": numbers(parts.leads, "records"),
    }
    if not evidence.converged:
        return figures
    ahead = look_ahead(ScenarioPaths(parts.analysis, parts.analysis.plan), parts.analysis.views, evidence)
    test = ahead.test
    measure = ahead.measure
    tails = {name: numbers(test.by_series(measure=measure, scenario=name)) for name in test.totals()}
    return (
        figures
        | {"measure": measure, "totals": numbers(test.table(measure)), "by_series": tails}
        | lending_figures(ahead)
    )


def run(words: list[str]) -> None:
    parser = plan_flags.planning_parser("panel", "Compare the series of a total: their risks, contagion and tails.")
    add_printing_flags(parser)
    loss_flags.add_series_flags(parser)
    parser.set_defaults(by="", shows_the_total=False)
    arguments = parser.parse_args(words)
    analysis = plan_flags.planned(arguments)
    parts = by_series(analysis)
    evidence = parts.weigh()
    finish(analysis, list(by_series_section(parts, evidence)), lambda: _figures(parts, evidence), arguments)
