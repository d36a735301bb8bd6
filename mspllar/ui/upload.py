"""Uploaded files, with the way that each is to be read."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from mspllar.errors import InputError
from mspllar.memo import lazy
from mspllar.sources.files import Preview, ReadOptions, Table, preview, read_table
from mspllar.sources.files.all_series import columns_to_compare
from mspllar.sources.scenarios import Scenarios
from mspllar.sources.scenarios.reading import read_file


@dataclass(eq=False)
class UploadedFile:
    name: str
    content: bytes = field(repr=False)
    options: ReadOptions = field(default_factory=ReadOptions)

    @lazy
    def preview(self) -> Preview | None:
        with suppress(InputError):
            return preview(self.content, self.options)
        return None


@dataclass(eq=False)
class Upload(UploadedFile):
    """Of counts or covariates."""

    is_reread: bool = False  # with other options than at first
    report: str = ""  # what became of it, once it is in use

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @lazy
    def table(self) -> Table | InputError:
        try:
            return read_table(self.content, self.options, name=self.name)
        except InputError as error:
            return error

    @lazy
    def columns_to_compare(self) -> tuple[str, ...]:
        return columns_to_compare(self.table) if isinstance(self.table, Table) else ()


@dataclass(eq=False)
class ScenarioFile(UploadedFile):
    by_column: bool | None = None

    @classmethod
    def read_as(cls, name: str, content: bytes, reading: Mapping[str, Any]) -> "ScenarioFile":
        options = {option: value for option, value in reading.items() if option != "by_column"}
        return cls(name, content, ReadOptions.given(options), reading.get("by_column"))

    @property
    def reading(self) -> dict[str, Any]:
        """The options that were given."""
        options = vars(self.options) | {"by_column": self.by_column}
        return {option: value for option, value in options.items() if value is not None}

    @lazy
    def scenarios(self) -> Scenarios | InputError:
        try:
            return read_file(self.content, self.name, self.options, self.by_column)
        except InputError as error:
            return error


@dataclass(frozen=True, eq=False)
class ScenarioUpload:
    files: tuple[ScenarioFile, ...]
    before: Scenarios  # what was open
    offered: Mapping[str, pd.Series]  # the history that was among the covariates

    @property
    def scenarios(self) -> Scenarios:
        """A file that cannot be read does not spoil the others."""
        found = Scenarios()
        for file in self.files:
            found |= file.scenarios if isinstance(file.scenarios, Scenarios) else Scenarios()
        return found
