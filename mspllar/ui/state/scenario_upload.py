"""The scenario files that were last uploaded together, so that any of them can be read in another way."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from mspllar.errors import InputError
from mspllar.memo import lazy
from mspllar.sources.scenarios import Scenarios
from mspllar.sources.scenarios.reading import read_file
from mspllar.ui.state.upload import UploadedFile


@dataclass(eq=False)
class ScenarioFile(UploadedFile):
    by_column: bool | None = None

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
