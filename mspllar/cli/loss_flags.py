"""The flags for amounts, loss rates and the weights of series."""

import argparse
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from mspllar.analysis.fitted import Analysis
from mspllar.analysis.losses import COLUMN, FILE, LOGNORMAL, SINGLE, LossPlan
from mspllar.analysis.plan import Plan
from mspllar.analysis.scenario_paths import ScenarioPaths
from mspllar.cli import file_options, note
from mspllar.cli.parser import given_flags
from mspllar.errors import AmbiguousFileError, InputError
from mspllar.forecasting.losses import check_loss_rate
from mspllar.sources.breakdown import Breakdown
from mspllar.sources.files import ReadOptions
from mspllar.sources.files.names import find_name
from mspllar.sources.files.reading import amounts_in


def add_loss_flags(parser: argparse.ArgumentParser) -> None:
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


def add_series_flags(parser: argparse.ArgumentParser) -> None:
    series = parser.add_argument_group("several series", "For counts that are a total of sectors, regions or ratings.")
    by = "compare them. Name the column that labels them, if the file has one"
    series.add_argument("--by", nargs="?", const="", metavar="COLUMN", help=by)
    each: dict[str, Any] = {"action": "append", "default": [], "metavar": "SERIES=NUMBER"}
    series.add_argument("--weight", **each, help="multiplies its losses (default: 1). Repeat for several")
    series.add_argument("--series-amount", **each, help="at stake in each of its defaults. Repeat for several")


def name_and_value(text: str, form: str) -> tuple[str, str]:
    name, sign, value = text.rpartition("=")
    if not sign:
        raise InputError(f"{text!r} is not of the form {form}.")
    return name, value


def _share(text: str) -> float:
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise InputError(f"A probability or a loss rate must be a number, such as 0.1 or 10%, not {text!r}.") from None


def of_scenario(text: str, names: Collection[str]) -> tuple[str, float]:
    part, value = name_and_value(text, "SCENARIO=P")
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


def chosen_losses(analysis: Analysis, paths: ScenarioPaths, arguments: argparse.Namespace) -> LossPlan:
    losses = paths.plan.losses
    changes = _amounts(analysis, arguments)
    if for_all := [text for text in arguments.loss_rate if "=" not in text]:
        changes["rate"] = _share(for_all[-1])
    changes |= {} if arguments.loss_rate_sd is None else {"rate_sd": arguments.loss_rate_sd}
    changes |= given_flags(arguments, ["capital_level"])
    rates = dict(of_scenario(text, paths.chosen) for text in arguments.loss_rate if "=" in text)
    losses = replace(losses, rates=rates if "rate" in changes else {**losses.rates, **rates}, **changes)
    losses.amounts(analysis.series)  # refuses entries that do not suit each other
    for name in paths.chosen:
        check_loss_rate(losses.rate_under(name), losses.rate_sd)
    return losses


def _by_name(texts: list[str], names: list[str]) -> dict[str, float]:
    found = {}
    for name, value in (name_and_value(text, "SERIES=NUMBER") for text in texts):
        try:
            number = float(value)
        except ValueError:
            raise InputError(f"A weight or an amount must be a number, not {value!r}.") from None
        found[find_name(name, names, "series")] = number
    return found


def with_series(plan: Plan, parts: Breakdown, arguments: argparse.Namespace) -> Plan:
    losses = plan.losses
    names = list(parts.counts)
    weights = {**losses.weights, **_by_name(arguments.weight, names)}
    amounts = {**losses.own_amounts, **_by_name(arguments.series_amount, names)}
    return replace(plan, by_series=True, losses=replace(losses, weights=weights, own_amounts=amounts))
