"""The flags for reading a file of counts."""

import argparse
from dataclasses import fields
from typing import Any

from mspllar.cli import flag
from mspllar.sources.files import ReadOptions, Table
from mspllar.sources.files.reading import read_with_counts

_OPTIONS = [option.name for option in fields(ReadOptions)]
_FLAGS: dict[str, dict[str, Any]] = {
    "header_row": {"type": int},
    "date_column": {"action": "append", "help": "repeat it for a year and a month"},
    "count_column": {"action": "append", "help": "repeat it to add up columns"},
    "where": {"action": "append", "metavar": "COLUMN=LABEL", "help": "repeat it to add up labels; '*' is all of them"},
    "cumulative": {"action": argparse.BooleanOptionalAction, "help": "whether the counts are a running total"},
    "blank_is_zero": {"action": "store_const", "const": True, "help": "an empty cell, dash or absent row is no events"},
}


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    reading = parser.add_argument_group("reading the counts", "Each is detected, or asked about, unless given.")
    for option in _OPTIONS:
        reading.add_argument(flag(option), **_FLAGS.get(option, {}))


def read_counts_file(content: bytes, name: str, arguments: argparse.Namespace) -> Table:
    values = {option: getattr(arguments, option) for option in _OPTIONS}
    values["separator"] = {"tab": "\t", "\\t": "\t"}.get(values["separator"], values["separator"])
    return read_with_counts(content, ReadOptions(**values), name=name)
