"""`mspllar forecast`: a stress test without a browser."""

import json
from dataclasses import replace
from typing import Any

import pandas as pd

from mspllar.analysis.computing import outlook
from mspllar.analysis.computing.far_tail import far_tail
from mspllar.analysis.computing.outlook import Outlook
from mspllar.analysis.computing.scenario_paths import ScenarioPaths
from mspllar.analysis.sentences import fit_sentences
from mspllar.analysis.words.formatting import flattened, printed
from mspllar.cli import note, outputs, plan_flags
from mspllar.cli.model_flags import say_reading
from mspllar.exports import planned
from mspllar.sources.frequency import period_label


def numbers(table: pd.DataFrame, form: str = "index") -> Any:
    return table.astype(object).where(table.notna(), None).to_dict(form)


def _by_period(ahead: Outlook) -> dict[str, pd.DataFrame]:
    """An average has no plug-in line and no regimes, so those columns stay the chosen model's."""
    own = ahead.test.forecasts
    if ahead.evidence:
        chosen = replace(ahead.analysis, inputs=ahead.analysis.inputs.with_settings(average=False))
        own = outlook.look_ahead(ScenarioPaths(chosen, chosen.plan)).test.forecasts
    return {
        name: replace(each, plug_in=own[name].plug_in, regime_probabilities=own[name].regime_probabilities).table(0.1)
        for name, each in ahead.test.forecasts.items()
    }


def _as_json(ahead: Outlook, sentences: list[str]) -> str:
    test = ahead.test
    measures = {"totals": "count"} | ({"rates": "rate"} if test.exposures else {})
    measures |= {"losses": "loss"} if test.amount is not None else {}
    by_period = {name: flattened(table.rename_axis("period")) for name, table in _by_period(ahead).items()}
    document = {
        "averaged": ahead.evidence is not None,
        "first": period_label(ahead.periods[0]),
        "last": period_label(ahead.periods[-1]),
        **{name: numbers(test.table(measure)) for name, measure in measures.items()},
        "without_contagion": numbers(test.table(contagion=False)),
        "capital": numbers(test.capital()),
        "capital_sources": numbers(ahead.capital_sources),
        "simulation_errors": {name: numbers(test.errors(measure)) for name, measure in measures.items()},
        "periods": {name: numbers(table, "records") for name, table in by_period.items()},
        "findings": sentences,
        "warnings": ahead.warnings,
        "sources": ahead.analysis.inputs.credits,
    }
    return json.dumps(document, indent=2, allow_nan=False)


def run(words: list[str]) -> None:
    parser = plan_flags.planning_parser(
        "forecast", "Forecast counts or a saved analysis, under scenarios for the covariates."
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
    arguments = parser.parse_args(words)
    analysis = plan_flags.planned(arguments)
    paths = ScenarioPaths(analysis, analysis.plan)
    ahead = outlook.look_ahead(paths)
    tail = far_tail(paths, ahead)
    section = planned.stress_test(ahead, tail=tail)
    if tail:
        spells = " ".join([*analysis.inputs.settings.exceptional, *tail.spells])
        note(f"To leave out the periods that the far tail rests on, give --exceptional {spells}")
    outputs.save(analysis, arguments)
    if arguments.json:
        print(_as_json(ahead, section.sentences))
    else:
        tables = printed({title: table for title, table in section.tables.items() if title != planned.PATHS})
        sources = f"Sources. {fit_sentences.credits(analysis.inputs.credits)}"
        print("\n".join(section.sentences), *tables, sources, sep="\n\n")
    say_reading(arguments)
