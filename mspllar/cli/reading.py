"""The flags for reading a file of counts."""

import argparse
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from mspllar.cli import flag
from mspllar.sources.files import ReadOptions, Table, read_table

_OPTIONS = [option.name for option in fields(ReadOptions)]


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    reading = parser.add_argument_group("reading the counts", "Each is detected unless given.")
    for option in _OPTIONS:
        several: Any = {"action": "append"} if option == "date_column" else {}
        reading.add_argument(flag(option), type=int if option == "header_row" else str, **several)


def read_counts_file(path: Path, arguments: argparse.Namespace) -> Table:
    values = {option: getattr(arguments, option) for option in _OPTIONS}
    if values["date_column"] and len(values["date_column"]) == 1:
        values["date_column"] = values["date_column"][0]
    values["separator"] = {"tab": "\t", "\\t": "\t"}.get(values["separator"], values["separator"])
    options = ReadOptions(**values)
    table = read_table(path, options, name=path.name)
    if table.counts is None:  # insisting on counts brings out the row and the reason
        table = read_table(path, replace(options, kind="counts"), name=path.name)
    return table
