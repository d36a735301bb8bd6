"""The one parser of every command that fits a model. The flags of the options follow from their declarations."""

import argparse
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

from mspllar.analysis.series import CountSeries
from mspllar.analysis.settings import OPTIONS
from mspllar.cli import file_options, flag
from mspllar.sources.counts import FRED_PREFIX, NAMED_KEYS
from mspllar.sources.files import ReadOptions, Table
from mspllar.sources.files.all_series import read_all_series
from mspllar.sources.files.reading import read_with_counts
from mspllar.sources.transforms import TRANSFORMS

_COVARIATE: dict[str, Any] = {"action": "append", "metavar": "NAME[~TRANSFORM[~LAG]]"}
_LISTS: dict[str, dict[str, Any]] = {
    "lags": {"type": int, "metavar": "LAG"},
    "shared": {"metavar": "NAME"},
    "exceptional": {"metavar": "FIRST[~LAST]"},
}
# The options whose flag is their value. The others have flags of their own.
PLAIN = [name for name in OPTIONS if name not in ("covariates", "exposure", "fixed")]
_OPTIONS = [option.name for option in fields(ReadOptions)]
_FLAGS: dict[str, dict[str, Any]] = {
    "header_row": {"type": int},
    "day_zero": {"type": int, "help": "the year from which day numbers count: 1900, 1960 or 1970"},
    "date_column": {"action": "append", "help": "repeat it for a year and a month"},
    "count_column": {"action": "append", "help": "repeat it to add up columns"},
    "where": {"action": "append", "metavar": "COLUMN=LABEL", "help": "repeat it to add up labels; '*' is all of them"},
    "since": {"metavar": "DATE", "help": "the first day that the file covers"},
    "as_of": {"metavar": "DATE", "help": "the last day for which the counts are complete"},
    "maturity_column": {"help": "in a table of loans: the date of maturity, or the term"},
    "end_column": {"help": "the date on which a loan was closed, or last paid"},
    "default_values": {"action": "append", "metavar": "STATUS", "help": "repeat it for each that means default"},
    "balance_column": {"help": "the amount of each loan"},
    "cumulative": {"action": argparse.BooleanOptionalAction, "help": "whether the counts are a running total"},
    "blank_is_zero": {"action": "store_const", "const": True, "help": "an empty cell, dash or absent row is no events"},
}


def _add_option(group: Any, name: str) -> None:
    option = OPTIONS[name]
    if option.choices:
        form: dict[str, Any] = {"choices": list(option.choices)}
    elif option.span:
        form = {"type": int, "metavar": "N"}
    else:
        form = {"nargs": "*"} | _LISTS[name] if name in _LISTS else {"action": argparse.BooleanOptionalAction}
    key = name if name == "cov_type" else option.key or name  # that flag is older than its key
    group.add_argument(flag(key), dest=name, help=option.help.replace("%", "%%"), **form)


def parser_for(command: str, description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(f"mspllar {command}", description=description, allow_abbrev=False)
    parser.add_argument("file", help=f"a file of counts, a saved analysis, {', '.join(NAMED_KEYS)} or {FRED_PREFIX}ID")
    parser.add_argument("--save", type=Path, metavar="FILE", help="also write the saved analysis")
    again = parser.add_argument_group(
        "rerunning a saved analysis", "A window that ended within a year of the counts' end grows with them."
    )
    again.add_argument("--update", action="store_true", help="download its counts and covariates again, and refit")
    again.add_argument("--counts", type=Path, metavar="FILE", help="refit on this later file of counts")
    model = parser.add_argument_group(
        "the model", "By default that of the saved analysis, or the one that the dashboard starts from."
    )
    covariate = "a column, a key of the catalogue or a FRED id; or none. Repeat for several, or for several lags"
    model.add_argument("--covariate", **_COVARIATE, help=f"{covariate}. Transforms: {', '.join(TRANSFORMS)}")
    model.add_argument("--tvtp", **_COVARIATE, help="the same, for a covariate that drives the transitions")
    fix = "hold a parameter, such as 'b[1]=0'; or none. Repeat for several"
    model.add_argument("--fix", action="append", default=[], metavar="NAME=VALUE", help=fix)
    model.add_argument("--covariate-file", action="append", default=[], type=Path, metavar="FILE", help="more columns")
    file_options.add_flag(model, "covariate")
    model.add_argument("--window", nargs="+", metavar="PERIOD", help="the first and the last period to fit, or: all")
    for name in PLAIN:
        if name != "average" or command != "fit":
            _add_option(model, name)
    add_reading_flags(parser)
    parser.set_defaults(reading="")
    return parser


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    reading = parser.add_argument_group("reading the counts", "Each is detected, or asked about, unless given.")
    for option in _OPTIONS:
        reading.add_argument(flag(option), **_FLAGS.get(option, {}))


def read_counts_file(
    content: bytes, name: str, arguments: argparse.Namespace, earlier: CountSeries | None = None
) -> Table:
    """A later edition is read as the `earlier` one was, except where a flag says otherwise."""
    values = given_flags(arguments, _OPTIONS)
    values["separator"] = file_options.separator(arguments.separator)
    options = ReadOptions(**{**(earlier.reading if earlier else {}), **values})
    by = vars(arguments).get("by")
    if by is not None or (earlier and earlier.breakdown and not earlier.reading):  # formats before 9 lack the reading
        return read_all_series(content, by or None, options, name=name)
    return read_with_counts(content, options, name=name)


def given_flags(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := vars(arguments).get(name)) is not None}
