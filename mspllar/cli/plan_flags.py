"""From the flags for scenarios to an analysis with its plan."""

import argparse
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mspllar.analysis.covariate_store import CovariateStore
from mspllar.analysis.fitted import Analysis
from mspllar.analysis.plan import HELD, MEAN, OBSERVED, REPLAY, Plan
from mspllar.analysis.scenario_paths import ScenarioPaths, columns_followed, file_columns
from mspllar.analysis.series import CountSeries
from mspllar.cli import file_options, loss_flags, note
from mspllar.cli.loss_flags import chosen_losses, name_and_value, of_scenario, with_series
from mspllar.cli.model_flags import chosen, fitted, key_of, starting_point
from mspllar.cli.parser import given_flags, parser_for
from mspllar.errors import InputError
from mspllar.sections.counts import fixed_in_words
from mspllar.sources.files.formats import expanded
from mspllar.sources.files.names import find_name
from mspllar.sources.periods import period_label
from mspllar.sources.scenarios import HOLD, JOINS, Scenarios, read_scenarios
from mspllar.sources.scenarios.supervisory import BBB_SPREAD
from mspllar.studies.stress import check_probabilities

_PATHS = {"held": HELD, "mean": MEAN, "happened": OBSERVED}


def planning_parser(command: str, description: str) -> argparse.ArgumentParser:
    parser = parser_for(command, description)
    ahead = parser.add_argument_group("the forecast", "By default as saved.")
    ahead.add_argument("--horizon", type=int, dest="steps", metavar="N", help="periods to forecast")
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    files = "files of future paths: your own, the Federal Reserve's with their history, or the Bank of England's"
    ahead.add_argument("--scenarios", **several, type=Path, metavar="FILE", help=files)
    file_options.add_flag(ahead, "scenario")
    ahead.add_argument("--start", metavar="PERIOD", help="of the projection, in files that begin with unmarked history")
    paths = "the covariates held, returned to their mean, or as they happened"
    ahead.add_argument("--path", **several, choices=_PATHS, help=paths)
    ahead.add_argument("--replay", metavar="PERIOD", help="the covariates repeat their values from this period on")
    ahead.add_argument("--match", action="append", default=[], metavar="COVARIATE=COLUMN", help="no column holds it")
    ahead.add_argument("--join", choices=JOINS, help="keep the scenarios' dates (default), or apply their changes now")
    ahead.add_argument(
        "--probability", action="append", default=[], metavar="SCENARIO=P", help="part of its name will do"
    )
    lending = "keep a book of loans at its present size, and do not let it run off"
    ahead.add_argument("--new-lending", action=argparse.BooleanOptionalAction, help=lending)
    loss_flags.add_loss_flags(parser)
    return parser


def _check_breakdown(series: CountSeries, arguments: argparse.Namespace) -> None:
    if vars(arguments).get("by") is None:
        if vars(arguments).get("weight") or vars(arguments).get("series_amount"):
            raise InputError("--weight and --series-amount are for several series. Add --by.")
    elif series.breakdown is None:
        raise InputError(f"{series.title} is one series, with no parts to compare.")
    elif arguments.by and not arguments.reading and arguments.by.casefold() != series.grouping.casefold():
        raise InputError(f"{series.title} is broken down by {series.grouping}, not by {arguments.by!r}.")


def _with_choices(analysis: Analysis, plan: Plan, arguments: argparse.Namespace) -> Plan:
    asked = [*map(_PATHS.__getitem__, arguments.path), *([REPLAY] if arguments.replay else [])]
    if asked:
        plan = replace(plan, scenarios=(*(plan.chosen_files or ([] if arguments.path else [HELD])), *asked))
    plan = replace(plan, replay_from=arguments.replay or plan.replay_from)
    paths = ScenarioPaths(analysis, plan)
    if asked and not analysis.settings.keys:
        raise InputError("The model has no covariates for a scenario to move. Add one with --covariate.")
    if lacking := [name for name in asked if name not in paths.options]:
        raise InputError(f"The covariates have too few values for the scenario “{lacking[0]}”. Shorten the horizon.")
    if arguments.replay and period_label(paths.replay_start) != arguments.replay:
        first, last = map(period_label, paths.replay_starts[[0, -1]])
        raise InputError(f"A replay of this length can start from {first} to {last}, not {arguments.replay!r}.")
    if shares := dict(of_scenario(text, paths.chosen) for text in arguments.probability):
        check_probabilities(shares)
    return replace(plan, probabilities=shares or plan.probabilities, losses=chosen_losses(analysis, paths, arguments))


def _offer_refit(analysis: Analysis, plan: Plan) -> None:
    """A coefficient holds for its own covariate alone, so the Fed's columns are not offered in place of another."""
    lacking = [key for key, column in columns_followed(analysis, plan).items() if column is None]
    if not lacking or BBB_SPREAD not in file_columns(plan):
        return
    history = "" if BBB_SPREAD in plan.files.history else "add the Fed's file of history to --scenarios, and "
    raise InputError(
        f"The Fed's scenarios have no column for {analysis.labels.term(lacking[0])}. To refit on their own spread, "
        f'{history}give:\n  --covariate "{BBB_SPREAD}" --window all'
    )


def _scenarios(arguments: argparse.Namespace, earlier: Mapping[str, Any]) -> tuple[Scenarios, dict[str, Any]]:
    """A file is read as the `earlier` one of its name was, except where a flag says otherwise."""
    given = file_options.parsed(arguments.scenario_option, ["by_column"])
    found = Scenarios()
    readings = dict(earlier)
    for path in map(Path, map(str, expanded(arguments.scenarios))):
        readings[path.name] = {**earlier.get(path.name, {}), **given}
        with file_options.answered_by("scenario_option"):
            found |= read_scenarios(path, **readings[path.name])
    return found, {name: options for name, options in readings.items() if options}


def planned(arguments: argparse.Namespace) -> Analysis:
    """Unlike the dashboard, it refuses scenarios that it cannot use."""
    store = CovariateStore()
    start, saved = starting_point(arguments, store)
    scenarios, readings = _scenarios(arguments, saved.plan.readings if saved else {})
    note(*scenarios.notes)
    inputs = chosen(arguments, store, start, saved, scenarios)
    _check_breakdown(inputs.series, arguments)
    if arguments.fix:
        inputs.model.with_options(fixed=inputs.settings.specification.fixed)  # refuses a name that the model lacks
    analysis = fitted(inputs, saved).without_a_page()
    analysis = replace(analysis, weighs="never") if vars(arguments).get("no_verdict") else analysis
    idle = inputs.settings.drivers and analysis.result.k_regimes == 1
    note(f"Fixed, not estimated: {fixed_in_words(inputs)}." if inputs.specification.fixed else "")
    note("With one regime there is no switching for a covariate to act on." if idle else "")
    wants_series = vars(arguments).get("by") is not None
    if vars(arguments).get("shows_the_total", True) and not analysis.followed:
        note("There is no verdict to average by, so this is the chosen model alone." if inputs.settings.average else "")
        note(*analysis.labels.notes(analysis.result.warnings, analysis.result))
    plan = analysis.plan.with_files(scenarios)
    settings = analysis.settings
    note(*(each for each in plan.files.notes if each not in scenarios.notes))
    match = dict(plan.match)
    columns = {column: None for name in plan.chosen_files for column in plan.files.tables[name]}
    for name, column in (name_and_value(text, "COVARIATE=COLUMN") for text in arguments.match):
        if (key := key_of(name, store)) not in (*settings.keys, settings.exposure):
            raise InputError(f"--match names {name!r}, which is not in the model.")
        match[key] = HOLD if column == HOLD else find_name(column, columns)
    given = given_flags(arguments, ("steps", "join", "start", "new_lending"))
    plan = replace(plan, match=match, readings=readings, **given)
    _offer_refit(analysis, plan)
    plan = _with_choices(analysis, plan, arguments)
    _ = ScenarioPaths(analysis, plan).from_files
    if wants_series and inputs.series.breakdown:
        plan = with_series(plan, inputs.series.breakdown, arguments)
    return replace(analysis, plan=plan)
