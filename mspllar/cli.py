"""The command line: `mspllar`, `mspllar fit` and `mspllar replicate`."""

import argparse
import json
import sys
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from mspllar.errors import AmbiguousFileError, InputError
from mspllar.model.inference import COV_TYPES
from mspllar.model.model import MSPLLAR, searched
from mspllar.model.results import Result
from mspllar.model.search import Search
from mspllar.model.specification import CHOICES, whole_number
from mspllar.sources.files import ReadOptions, Table, read_table

_READ_OPTIONS = [option.name for option in fields(ReadOptions)]


def _flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "mspllar",
        description="Regime-switching models for counts. With no command, opens the dashboard.",
        allow_abbrev=False,
    )
    parser.add_argument("--port", type=int, help="the dashboard's port (default: the first free one from 8501)")
    parser.add_argument("--host", help="the address to listen on (default: this computer only)")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    commands = parser.add_subparsers(dest="command")

    fit = commands.add_parser("fit", help="fit the model to a CSV, TSV or Excel file")
    fit.add_argument("file", type=Path)
    fit.add_argument("--regimes", type=int, default=2, help="1 to 5 (default: 2)")
    fit.add_argument("--json", action="store_true", help="print JSON instead of a table")
    fit.add_argument("--covariate", action="append", default=[], metavar="COLUMN", help="may be given several times")
    for option, choices in (CHOICES | {"cov_type": COV_TYPES}).items():
        fit.add_argument(_flag(option), choices=choices, default=choices[0], help=f"default: {choices[0]}")
    fit.add_argument("--lags", type=int, nargs="*", default=[1], metavar="LAG", help="of the count (default: 1)")
    fit.add_argument("--no-feedback", action="store_true", help="leave out the term a")
    fit.add_argument("--shared", nargs="*", default=[], metavar="NAME", help="coefficients that do not switch")
    fit.add_argument("--seed", type=int, default=0, help="for the search's random starts")
    reading = fit.add_argument_group("reading the file", "Each is detected unless given.")
    for option in _READ_OPTIONS:
        several: Any = {"action": "append"} if option == "date_column" else {}
        reading.add_argument(_flag(option), type=int if option == "header_row" else str, **several)

    replicate = commands.add_parser("replicate", help="print the paper's tables beside ours, recomputed")
    replicate.add_argument("--replications", type=int, default=1000, help="per design of the simulation study")
    replicate.add_argument("--offline", action="store_true", help="take covariates from the cache, and do not ask FRED")
    return parser


def _read(arguments: argparse.Namespace) -> Table:
    values = {option: getattr(arguments, option) for option in _READ_OPTIONS}
    if values["date_column"] and len(values["date_column"]) == 1:
        values["date_column"] = values["date_column"][0]
    values["separator"] = {"tab": "\t", "\\t": "\t"}.get(values["separator"], values["separator"])
    table = read_table(arguments.file, ReadOptions(**values), name=arguments.file.name)
    if table.counts is None:  # insisting on counts brings out the row and the reason
        table = read_table(arguments.file, ReadOptions(**values | {"kind": "counts"}), name=arguments.file.name)
    return table


def _as_json(result: Result) -> str:
    def numbers(values: pd.Series) -> dict[str, float | None]:
        return {name: None if pd.isna(value) else value for name, value in values.items()}

    measures = ("nobs", "k_regimes", "k_params", "llf", "aic", "bic", "mse", "converged")
    document = {name: getattr(result, name) for name in measures}
    document |= {"params": numbers(result.params), "bse": numbers(result.bse)}
    return json.dumps(document | {"parameters": result.parameters.to_dict(), "notes": result.notes}, indent=2)


def _fit(arguments: argparse.Namespace) -> None:
    table = _read(arguments)
    available, notes = ", ".join(map(repr, table.covariates)) or "none", list(table.notes)
    if unknown := [name for name in arguments.covariate if name not in table.covariates]:
        raise InputError(f"There is no covariate {unknown[0]!r}. The file's are: {available}.")
    if len(table.covariates.columns) and not arguments.covariate:
        notes.append(f"Columns not used: {available}. Add one with --covariate.")
    if table.exposure is not None:
        notes.append(f"The exposure is {table.exposure.name!r}. To fit without it, give --exposure-column ''.")
    for note in notes:
        print(f"Note: {note}", file=sys.stderr)
    model = MSPLLAR(
        table.counts,
        table.covariates[arguments.covariate] if arguments.covariate else None,
        arguments.regimes,
        lags=sorted(arguments.lags),
        feedback=not arguments.no_feedback,
        exposure=table.exposure,
        shared=arguments.shared,
        **{option: getattr(arguments, option) for option in CHOICES},
    )
    search = Search(whole_number("The seed", arguments.seed, 0, float("inf")))
    result = searched(model.data, model.specification, search, arguments.cov_type)
    print(_as_json(result) if arguments.json else result.summary())


def _serve(arguments: argparse.Namespace, streamlit_flags: list[str]) -> None:
    from mspllar.ui.launch import serve

    chosen = {"port": arguments.port, "address": arguments.host, "headless": arguments.no_browser or None}
    serve([f"--server.{name}={value}" for name, value in chosen.items() if value is not None] + streamlit_flags)


def _split_streamlit_flags(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Streamlit's own settings, such as --server.baseUrlPath, and all that follows them are passed on to it."""
    if words and not words[0].startswith("-"):
        return list(words), []
    first = next(
        (k for k, word in enumerate(words) if word.startswith("--") and "." in word.partition("=")[0]), len(words)
    )
    return list(words[:first]), list(words[first:])


def main(argv: Sequence[str] | None = None) -> int:
    own, streamlit_flags = _split_streamlit_flags(sys.argv[1:] if argv is None else argv)
    arguments = _parser().parse_args(own)
    if hasattr(sys.stdout, "reconfigure"):  # a legacy console lacks Greek letters
        sys.stdout.reconfigure(errors="replace")
    try:
        if arguments.command == "fit":
            _fit(arguments)
        elif arguments.command == "replicate":
            from mspllar.exports.replication import replication_text

            for part in replication_text(arguments.replications, network=not arguments.offline):
                print(part, end="\n\n", flush=True)
        else:
            _serve(arguments, streamlit_flags)
    except InputError as error:
        print(f"mspllar: {error}", file=sys.stderr)
        if isinstance(error, AmbiguousFileError):
            for value, meaning in error.choices.items():
                print(f"  {_flag(error.option)} {value!r}: {meaning}", file=sys.stderr)
        return 2
    return 0
