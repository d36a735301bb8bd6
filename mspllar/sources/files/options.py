"""What a user may overrule, and the record of what was decided while reading."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Integral
from typing import Any

import pandas as pd

from mspllar.errors import InputError
from mspllar.sources.breakdown import Breakdown
from mspllar.sources.files.selection import Where
from mspllar.sources.periods import FREQUENCIES

DATE_ORDERS = {"DMY": "day first", "MDY": "month first", "YMD": "year first"}
DAY_ZEROS = {1900: "Excel", 1960: "SAS and Stata", 1970: "R"}  # the year from which each numbers its days
KINDS = {
    "counts": "Each row holds the count of one period",
    "events": "Each row is one event, and the rows are to be counted",
    "covariates": "The file holds covariates and no counts",
    "loans": "The rows are loans, or their histories, and the defaults are to be counted",
}
_OF_MEANING = ("kind", "frequency", "where", "cumulative", "blank_is_zero", "default_values")
_CHOICES = {
    "decimal": (".", ","),
    "thousands": ("", ",", ".", " ", "'"),
    "date_order": tuple(DATE_ORDERS),
    "day_zero": tuple(DAY_ZEROS),
    "kind": tuple(KINDS),
    "frequency": tuple(FREQUENCIES),
    "cumulative": (True, False),
    "blank_is_zero": (True, False),
}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. None means detect; docs/files.md describes each field."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    date_column: str | tuple[str, ...] | None = None
    date_order: str | None = None
    kind: str | None = None
    count_column: str | tuple[str, ...] | None = None
    exposure_column: str | None = None
    frequency: str | None = None
    where: Mapping[str, Any] | None = None
    cumulative: bool | None = None
    blank_is_zero: bool | None = None
    day_zero: int | None = None
    since: str | None = None
    as_of: str | None = None
    id_column: str | None = None
    start_column: str | None = None
    maturity_column: str | None = None
    end_column: str | None = None
    status_column: str | None = None
    default_values: str | tuple[str, ...] | None = None
    group_column: str | None = None
    balance_column: str | None = None

    def __post_init__(self) -> None:
        for option in ("date_column", "count_column"):
            if isinstance(columns := getattr(self, option), list | tuple):
                object.__setattr__(self, option, columns[0] if len(columns) == 1 else tuple(columns))
        for option in ("since", "as_of"):
            if (value := getattr(self, option)) is not None:
                object.__setattr__(self, option, str(value).strip() or None)
        if (values := self.default_values) is not None:
            several = values if isinstance(values, list | tuple) else [values]
            object.__setattr__(self, "default_values", tuple(map(str, several)))
        if self.where is not None:
            object.__setattr__(self, "where", Where(self.where) or None)
        for option, choices in _CHOICES.items():
            if (value := getattr(self, option)) not in (None, *choices):
                raise InputError(f"{option} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
        if self.decimal and self.decimal == self.thousands:
            raise InputError("The decimal and thousands marks must differ.")
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise InputError(f"separator must be one character, such as ',' or ';', not {self.separator!r}.")
        if self.header_row is not None and not (isinstance(self.header_row, Integral) and self.header_row >= 0):
            raise InputError(f"header_row must be a row number, or 0 for none, not {self.header_row!r}.")

    @classmethod
    def given(cls, options: Mapping[str, Any]) -> ReadOptions:
        """From keywords, of which a wrong one is named."""
        known = [each.name for each in fields(cls)]
        if unknown := [option for option in options if option not in known]:
            raise InputError(f"Unknown option {unknown[0]!r}. The options are {', '.join(known)}.")
        return cls(**options)

    @property
    def of_meaning(self) -> dict[str, Any]:
        """Those that say which series is meant, and so hold for a later edition of the file too."""
        meant = {name: value for name, value in vars(self).items() if name.endswith("_column") or name in _OF_MEANING}
        return {name: value for name, value in meant.items() if value is not None}

    @property
    def date_columns(self) -> tuple[str, ...]:
        """`date_column` as a tuple, however many it names."""
        return _as_tuple(self.date_column)

    @property
    def count_columns(self) -> tuple[str, ...]:
        """`count_column` as a tuple, however many it names."""
        return _as_tuple(self.count_column)


def _as_tuple(columns: str | tuple[str, ...] | None) -> tuple[str, ...]:
    return tuple(filter(None, columns if isinstance(columns, tuple) else [columns]))


@dataclass
class Findings:
    """The options as settled so far, and sentences on what was done to the data."""

    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    keys: list[str] = field(default_factory=list)  # the columns that tell a file's series apart
    chosen: Where = field(default_factory=Where)  # the rows that were used
    series_names: tuple[str, ...] = ()  # of the file's other series
    used: pd.DataFrame | None = None  # the rows that the counts came from
    amounts: pd.DataFrame = field(default_factory=pd.DataFrame)  # of the events that were counted
    roles: str = ""  # of a lender's columns, in words
    parts: Breakdown | None = None  # of counts that are a sum, row for row with them

    @property
    def absent_is_zero(self) -> bool:
        return bool(self.options.blank_is_zero) or self.options.kind == "events"

    @property
    def count_name(self) -> str:
        columns = self.options.count_columns
        return " + ".join(columns) if len(columns) <= 3 else f"Sum of {len(columns)} columns"

    def settle(self, **values: Any) -> None:
        self.options = replace(self.options, **values)
