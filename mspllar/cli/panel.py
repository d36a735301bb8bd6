"""`mspllar panel`: the sectors, regions or ratings of a total, without a browser."""

import json
from typing import Any

from mspllar.analysis.computing.by_series import BySeries, by_series, look_ahead
from mspllar.analysis.computing.scenario_paths import ScenarioPaths
from mspllar.analysis.sentences import fit_sentences
from mspllar.analysis.words.formatting import printed
from mspllar.cli import outputs, plan_flags
from mspllar.cli.forecast import numbers
from mspllar.cli.model_flags import say_reading
from mspllar.exports import by_series as sections
from mspllar.exports.section import Section


def _findings(parts: BySeries) -> tuple[list[Section], dict[str, Any]]:
    """In words, and as numbers."""
    evidence, analysis = parts.weigh(), parts.analysis
    found = [sections.verdict(parts, evidence), sections.risks(parts)]
    figures: dict[str, Any] = {"converged": evidence.converged}
    figures |= {"within": evidence.contagion, "between": evidence.between}
    figures |= {"explanations": numbers(evidence.table), "shares": numbers(evidence.shares())}
    figures |= {"latest_risk": numbers(parts.latest), "leads": numbers(parts.leads, "records")}
    if evidence.converged:
        ahead = look_ahead(parts, evidence, ScenarioPaths(analysis, analysis.plan))
        test, measure = ahead.test, ahead.measure
        found.append(sections.stress_test(parts, ahead))
        figures |= {"measure": measure, "totals": numbers(test.table(measure))}
        figures["by_series"] = {name: numbers(test.by_series(measure=measure, scenario=name)) for name in test.totals()}
    return found, figures


def run(words: list[str]) -> None:
    parser = plan_flags.planning_parser("panel", "Compare the series of a total: their risks, contagion and tails.")
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
    plan_flags.add_series_flags(parser)
    parser.set_defaults(by="", shows_the_total=False)
    arguments = parser.parse_args(words)
    analysis = plan_flags.planned(arguments)
    found, figures = _findings(by_series(analysis))
    outputs.save(analysis, arguments)
    if arguments.json:
        texts = {"findings": [text for each in found for text in each.sentences], "sources": analysis.inputs.credits}
        print(json.dumps(figures | texts, indent=2, allow_nan=False))
    else:
        blocks = [block for each in found for block in ("\n".join(each.sentences), *printed(each.tables))]
        print(*blocks, f"Sources. {fit_sentences.credits(analysis.inputs.credits)}", sep="\n\n")
    say_reading(arguments)
