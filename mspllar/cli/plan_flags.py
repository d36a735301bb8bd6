"""From the flags for scenarios and losses to an analysis with its plan."""

import argparse
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.computing.scenario_paths import ScenarioPaths, columns_followed, file_columns
from mspllar.analysis.state.covariate_store import CovariateStore
from mspllar.analysis.state.losses import COLUMN, FILE, LOGNORMAL, SINGLE, LossPlan
from mspllar.analysis.state.plan import HELD, MEAN, OBSERVED, REPLAY, Plan
from mspllar.analysis.state.series import CountSeries
from mspllar.cli import file_options, note
from mspllar.cli.model_flags import chosen, fitted, key_of
from mspllar.cli.parser import given_flags, parser_for
from mspllar.errors import AmbiguousFileError, InputError
from mspllar.forecasting.losses import check_loss_rate
from mspllar.sections.counts import fixed_in_words
from mspllar.sources.breakdown import Breakdown
from mspllar.sources.files import ReadOptions
from mspllar.sources.files.names import find_name
from mspllar.sources.files.reading import amounts_in
from mspllar.sources.frequency import period_label
from mspllar.sources.scenarios import HOLD, JOINS, read_scenarios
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
    losses = parser.add_argument_group(
        "losses", "By default as saved, or drawn from the amounts that came with the counts."
    )
    losses.add_argument("--amount", type=float, help="at stake in each default; with --median-amount, the mean")
    losses.add_argument("--median-amount", type=float, metavar="AMOUNT", help="amounts are then lognormal")
    losses.add_argument("--amounts", type=Path, metavar="FILE", help="draw the amounts from this file")
    losses.add_argument("--amount-column", metavar="NAME", help="of that file, or else of the list of events")
    file_options.add_flag(losses, "amounts")
    rate = "the share that is lost, from 0 to 1. Repeat it with part of a scenario's name"
    losses.add_argument("--loss-rate", action="append", default=[], metavar="[SCENARIO=]SHARE", help=rate)
    losses.add_argument("--loss-rate-sd", type=float, metavar="SHARE", help="how much it varies between defaults")
    losses.add_argument("--capital-level", type=float, metavar="LEVEL", help="such as 0.999 (default: 0.99)")
    return parser


def add_series_flags(parser: argparse.ArgumentParser) -> None:
    series = parser.add_argument_group("several series", "For counts that are a total of sectors, regions or ratings.")
    by = "compare them. Name the column that labels them, if the file has one"
    series.add_argument("--by", nargs="?", const="", metavar="COLUMN", help=by)
    each: dict[str, Any] = {"action": "append", "default": [], "metavar": "SERIES=NUMBER"}
    series.add_argument("--weight", **each, help="multiplies its losses (default: 1). Repeat for several")
    series.add_argument("--series-amount", **each, help="at stake in each of its defaults. Repeat for several")


def _pair(text: str, form: str) -> tuple[str, str]:
    name, sign, value = text.rpartition("=")
    if not sign:
        raise InputError(f"{text!r} is not of the form {form}.")
    return name, value


def _share(text: str) -> float:
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise InputError(f"A probability or a loss rate must be a number, such as 0.1 or 10%, not {text!r}.") from None


def _of_scenario(text: str, names: Collection[str]) -> tuple[str, float]:
    part, value = _pair(text, "SCENARIO=P")
    found = [name for name in names if part.casefold() in name.casefold()]
    return found[0] if len(found) == 1 else find_name(part, names, "single scenario named"), _share(value)


def _amounts(analysis: Analysis, arguments: argparse.Namespace) -> dict[str, Any]:
    """The changes to the plan for losses."""
    column = arguments.amount_column
    has_numbers = (arguments.amount, arguments.median_amount) != (None, None)
    if has_numbers and (arguments.amounts or column):
        raise InputError("Give either --amount, or a file or column of amounts.")
    if arguments.amounts:
        options = ReadOptions(**file_options.parsed(arguments.amounts_option))
        name = arguments.amounts.name
        try:
            amounts, notes = amounts_in(arguments.amounts, column, options, name)
        except AmbiguousFileError as error:
            if error.option == "column":
                raise AmbiguousFileError(str(error), "amount_column", error.choices) from None
            with file_options.answered_by("amounts_option"):
                raise
        note(*notes)
        return {"sizes": FILE, "file": amounts, "file_name": name}
    if column:
        if (own := analysis.series.amounts).empty:
            raise InputError("These counts came without amounts. Give a list of events that has them, or --amounts.")
        return {"sizes": COLUMN, "column": find_name(column, list(own), "column of amounts")}
    if arguments.median_amount is not None:
        return {"sizes": LOGNORMAL, "median": arguments.median_amount} | given_flags(arguments, ["amount"])
    return {"sizes": SINGLE, "amount": arguments.amount} if has_numbers else {}


def _losses(analysis: Analysis, paths: ScenarioPaths, arguments: argparse.Namespace) -> LossPlan:
    losses = paths.plan.losses
    changes = _amounts(analysis, arguments)
    if for_all := [text for text in arguments.loss_rate if "=" not in text]:
        changes["rate"] = _share(for_all[-1])
    changes |= {} if arguments.loss_rate_sd is None else {"rate_sd": arguments.loss_rate_sd}
    changes |= given_flags(arguments, ["capital_level"])
    rates = dict(_of_scenario(text, paths.chosen) for text in arguments.loss_rate if "=" in text)
    losses = replace(losses, rates=rates if "rate" in changes else {**losses.rates, **rates}, **changes)
    losses.amounts(analysis.series)  # refuses entries that do not suit each other
    for name in paths.chosen:
        check_loss_rate(losses.rate_under(name), losses.rate_sd)
    return losses


def _by_name(texts: list[str], names: list[str]) -> dict[str, float]:
    found = {}
    for name, value in (_pair(text, "SERIES=NUMBER") for text in texts):
        try:
            number = float(value)
        except ValueError:
            raise InputError(f"A weight or an amount must be a number, not {value!r}.") from None
        found[find_name(name, names, "series")] = number
    return found


def _check_breakdown(series: CountSeries, arguments: argparse.Namespace) -> None:
    if vars(arguments).get("by") is None:
        if vars(arguments).get("weight") or vars(arguments).get("series_amount"):
            raise InputError("--weight and --series-amount are for several series. Add --by.")
    elif series.breakdown is None:
        raise InputError(f"{series.title} is one series, with no parts to compare.")
    elif arguments.by and not arguments.reading and arguments.by.casefold() != series.grouping.casefold():
        raise InputError(f"{series.title} is broken down by {series.grouping}, not by {arguments.by!r}.")


def _with_series(plan: Plan, parts: Breakdown, arguments: argparse.Namespace) -> Plan:
    losses = plan.losses
    names = list(parts.counts)
    weights = {**losses.weights, **_by_name(arguments.weight, names)}
    amounts = {**losses.own_amounts, **_by_name(arguments.series_amount, names)}
    return replace(plan, by_series=True, losses=replace(losses, weights=weights, own_amounts=amounts))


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
    if shares := dict(_of_scenario(text, paths.chosen) for text in arguments.probability):
        check_probabilities(shares)
    return replace(plan, probabilities=shares or plan.probabilities, losses=_losses(analysis, paths, arguments))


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


def planned(arguments: argparse.Namespace) -> Analysis:
    """Unlike the dashboard, it refuses scenarios that it cannot use."""
    options = file_options.parsed(arguments.scenario_option, ["by_column"])
    store = CovariateStore()
    with file_options.answered_by("scenario_option"):
        scenarios = read_scenarios(*arguments.scenarios, **options)
    note(*scenarios.notes)
    inputs, saved = chosen(arguments, store, scenarios)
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
    for name, column in (_pair(text, "COVARIATE=COLUMN") for text in arguments.match):
        if (key := key_of(name, store)) not in (*settings.keys, settings.exposure):
            raise InputError(f"--match names {name!r}, which is not in the model.")
        match[key] = HOLD if column == HOLD else find_name(column, columns)
    given = given_flags(arguments, ("steps", "join", "start"))
    plan = replace(plan, match=match, **given)
    _offer_refit(analysis, plan)
    plan = _with_choices(analysis, plan, arguments)
    _ = ScenarioPaths(analysis, plan).from_files
    if wants_series and inputs.series.breakdown:
        plan = _with_series(plan, inputs.series.breakdown, arguments)
    return replace(analysis, plan=plan)
