"""`mspllar forecast`: a stress test without a browser."""

import argparse
import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from mspllar.analysis.fitted import Analysis
from mspllar.analysis.outlook import Outlook, far_tail, look_ahead
from mspllar.analysis.scenario_paths import ScenarioPaths
from mspllar.cli import note, plan_flags
from mspllar.cli.model_flags import say_reading
from mspllar.cli.outputs import save
from mspllar.exports.terminal import to_text
from mspllar.sections.blocks import Block, Text, sentences_of
from mspllar.sections.counts import credits_in_words
from mspllar.sections.forecast.counts import forecast
from mspllar.sections.forecast.present import present_of
from mspllar.sections.tables import flattened
from mspllar.sources.periods import period_label


def numbers(table: pd.DataFrame, form: str = "index") -> Any:
    return table.astype(object).where(table.notna(), None).to_dict(form)


def add_printing_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
    parser.add_argument("--full", action="store_true", help="also print the method, and the detailed tables")


def finish(
    analysis: Analysis, blocks: list[Block], figures: Callable[[], dict[str, Any]], arguments: argparse.Namespace
) -> None:
    """Saves, and prints the findings as text or as JSON."""
    save(analysis, arguments)
    credits = analysis.inputs.credits
    if arguments.json:
        print(json.dumps(figures() | {"findings": sentences_of(blocks), "sources": credits}, indent=2, allow_nan=False))
    else:
        print(to_text([*blocks, Text(f"Sources. {credits_in_words(credits)}")], arguments.full))
    say_reading(arguments)


def _by_period(ahead: Outlook) -> dict[str, pd.DataFrame]:
    """An average has no plug-in line and no regimes, so those columns stay the chosen model's."""
    own = ahead.test.forecasts
    if ahead.evidence:
        chosen = replace(ahead.analysis, inputs=ahead.analysis.inputs.with_settings(average=False))
        own = look_ahead(ScenarioPaths(chosen, chosen.plan)).test.forecasts
    return {
        name: replace(each, plug_in=own[name].plug_in, regime_probabilities=own[name].regime_probabilities).table(0.1)
        for name, each in ahead.test.forecasts.items()
    }


def lending_figures(ahead: Outlook) -> dict[str, Any]:
    if ahead.test.runoff is None:
        return {}
    basel = None if ahead.basel is None else numbers(ahead.basel)
    return {"default_rates": numbers(ahead.test.default_rates().reset_index(), "records"), "basel": basel}


def _figures(ahead: Outlook) -> dict[str, Any]:
    test = ahead.test
    measures = {"totals": "count"} | ({"rates": "rate"} if test.exposures else {})
    measures |= {"losses": "loss"} if test.amount is not None else {}
    by_period = {name: flattened(table.rename_axis("period")) for name, table in _by_period(ahead).items()}
    latest, drift, years = present_of(ahead)
    return {
        "averaged": ahead.evidence is not None,
        "latest": latest._replace(period=period_label(latest.period))._asdict(),
        "drift": drift and drift._asdict(),
        "calendar_years": numbers(years),
        "first": period_label(ahead.periods[0]),
        "last": period_label(ahead.periods[-1]),
        **{name: numbers(test.table(measure)) for name, measure in measures.items()},
        "without_contagion": numbers(test.table(contagion=False)),
        "capital": numbers(test.capital(ahead.losses.capital_level)),
        "capital_sources": numbers(ahead.capital_sources),
        "simulation_errors": {name: numbers(test.errors(measure)) for name, measure in measures.items()},
        "periods": {name: numbers(table, "records") for name, table in by_period.items()},
        "warnings": ahead.warnings,
    } | lending_figures(ahead)


def run(words: list[str]) -> None:
    parser = plan_flags.planning_parser(
        "forecast", "Forecast counts or a saved analysis, under scenarios for the covariates."
    )
    add_printing_flags(parser)
    arguments = parser.parse_args(words)
    analysis = plan_flags.planned(arguments)
    paths = ScenarioPaths(analysis, analysis.plan)
    ahead = look_ahead(paths)
    tail = far_tail(paths, ahead)
    if tail:
        spells = " ".join([*analysis.settings.exceptional, *tail.spells])
        note(f"To leave out the periods that the far tail rests on, give --exceptional {spells}")
    finish(analysis, list(forecast(ahead, tail)), lambda: _figures(ahead), arguments)
