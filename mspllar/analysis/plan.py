"""What to forecast, validate and compare. None of it changes the fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from mspllar.analysis.losses import LossPlan
from mspllar.analysis.settings import Choice, Settings
from mspllar.errors import one_of, whole_number
from mspllar.limits import MAX_HORIZON, MAX_OBSERVATIONS
from mspllar.sources.catalogue import Covariate
from mspllar.sources.scenarios import JOINS, Scenarios
from mspllar.studies.rolling import SHORTEST_WINDOW
from mspllar.studies.rolling_origin import COVARIATE_RULES
from mspllar.studies.stress import WEIGHTED, check_probabilities
from mspllar.text import listed

HELD = "Held"
MEAN = "Back to the mean"
REPLAY = "Replayed"
OBSERVED = "As they happened"
EDITED = "Edited"
NO_SCENARIO = "Forecast"
_RESERVED = (HELD, MEAN, REPLAY, OBSERVED, EDITED, NO_SCENARIO, WEIGHTED)
MAX_THRESHOLD = 10**15
MOST_SHELVED = 5  # for one series


@dataclass(frozen=True)
class BacktestPlan:
    start: str
    horizon: int
    covariates: str = "known"

    def __post_init__(self) -> None:
        whole_number("The horizon", self.horizon, 1, MAX_HORIZON)
        one_of("The backtest's covariates", self.covariates, COVARIATE_RULES)


@dataclass(frozen=True, eq=False)
class ShelvedModel:
    """A model on the shelf, with its covariates as they were when it was kept."""

    name: str
    settings: Settings
    covariates: Mapping[str, Covariate]


@dataclass(frozen=True, eq=False)
class Plan:
    steps: int | None = None  # None for the usual horizon, or the whole of a file's scenarios
    scenarios: tuple[str, ...] = (HELD, REPLAY)
    replay_from: str = ""
    edited: pd.DataFrame | None = None  # the covariates as they enter the model
    files: Scenarios = field(default_factory=Scenarios)
    match: Mapping[str, str] = field(default_factory=dict)  # by covariate, where the user has chosen
    join: str = JOINS[0]
    start: str = ""  # of the projection, in files that begin with history and do not mark it
    probabilities: Mapping[str, float] = field(default_factory=dict)  # they may not add up yet
    losses: LossPlan = field(default_factory=LossPlan)
    threshold: int | None = None
    backtest: BacktestPlan | None = None
    rolling_width: int | None = None
    compared: Mapping[str, str] = field(default_factory=dict)  # by covariate, the last period of any comparison
    shelf: tuple[ShelvedModel, ...] = ()
    readings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # the options of scenario files, by name
    awaited: tuple[Choice, ...] = ()  # covariates that were chosen, and whose download failed
    new_lending: bool = False  # whether a book of loans keeps its size
    by_series: bool = False  # whether the exports compare the series of a breakdown

    def __post_init__(self) -> None:
        one_of("The join", self.join, JOINS)
        for share in self.probabilities.values():
            check_probabilities({"it": share, "the rest": 1 - share})
        for name, value, low, high in (
            ("The horizon", self.steps, 1, MAX_HORIZON),
            ("The total", self.threshold, 0, MAX_THRESHOLD),
            ("The width", self.rolling_width, SHORTEST_WINDOW, MAX_OBSERVATIONS),
        ):
            if value is not None:
                whole_number(name, value, low, high)

    @property
    def chosen_files(self) -> list[str]:
        return [name for name in self.files.tables if name in self.scenarios]

    @property
    def without_awaited(self) -> str:
        """A sentence, if there are any."""
        keys = dict.fromkeys(each.key for each in self.awaited)
        return f"The saved model lacks {listed(keys)}, whose download had failed." if keys else ""

    def shelved_for(self, data: str) -> list[ShelvedModel]:
        return [each for each in self.shelf if each.settings.data == data]

    def with_files(self, new: Scenarios) -> "Plan":
        """The new scenarios are chosen, whole, with any chosen before that begin when they do."""
        names = {name: f"{name} (file)" if name.startswith(_RESERVED) else name for name in new.tables}
        tables, sources = (
            {names[name]: each[name] for name in names if name in each} for each in (new.tables, new.files)
        )
        files = replace(self.files, notes=()) | replace(new, tables=tables, files=sources)
        if not tables:
            return replace(self, files=files)
        added = [name for name, each in files.tables.items() if each is not self.files.tables.get(name)]
        starts = [files.tables[name].index[0] for name in added]
        kept = [name for name in self.chosen_files if files.tables[name].index[0] in starts]
        return replace(self, files=files, scenarios=tuple(dict.fromkeys(kept + added)), steps=None, start="")

    def without_files(self) -> "Plan":
        built_in = tuple(name for name in self.scenarios if name not in self.files.tables)
        return replace(self, files=Scenarios(), match={}, start="", scenarios=built_in or Plan.scenarios)
