"""The covariates' paths under each scenario of a plan."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mspllar.analysis.fitted import Analysis
from mspllar.analysis.plan import EDITED, HELD, MEAN, NO_SCENARIO, OBSERVED, REPLAY, Plan
from mspllar.errors import InputError
from mspllar.memo import lazy
from mspllar.samples.dataset import future_index
from mspllar.sources.alignment import at_frequency
from mspllar.sources.book import Book
from mspllar.sources.periods import UNDATED, frequency_of, period_label
from mspllar.sources.scenarios import HOLD, Paths, future_paths, matching_column
from mspllar.studies import scenarios

_CRISIS = "2008-01-01"


def usual_horizon(analysis: Analysis) -> int:
    book = analysis.series.book
    if book and analysis.settings.exposure:
        return book.year  # capital is set for a year
    return {"day": 28, "week": 26, "quarter": 8, "year": 5}.get(analysis.labels.period, 12)


def file_columns(plan: Plan) -> list[str]:
    """Those that all the chosen scenarios of files have."""
    tables = [plan.files.tables[name] for name in plan.chosen_files]
    return [column for table in tables[:1] for column in table if all(column in each for each in tables)]


def columns_followed(analysis: Analysis, plan: Plan) -> dict[str, str | None]:
    """By covariate; None where the user must be asked. An exposure without a column is held."""
    settings = analysis.settings
    columns = file_columns(plan)
    found = {}
    for key in filter(None, (*settings.keys, settings.exposure)):
        obvious = matching_column(analysis.inputs.covariates[key], columns)
        usual = HOLD if obvious is None and key not in settings.keys else obvious
        found[key] = plan.match[key] if plan.match.get(key) in (HOLD, *columns) else usual
    return found


def template(analysis: Analysis) -> pd.DataFrame:
    """Two scenarios to fill in, in which every covariate starts out at its last value."""
    inputs = analysis.inputs
    index = analysis.result.data.index
    last = {each.title: at_frequency(each, index).loc[: index[-1]].dropna().iloc[-1] for each in inputs.used.values()}
    ahead = future_index(index, 2 * usual_horizon(analysis))
    table = pd.DataFrame(last, ahead).map(lambda value: float(f"{value:.10g}"))
    both = pd.concat({"Baseline": table, "Adverse": table}, names=["Scenario", "Date"])
    return both.droplevel("Date") if frequency_of(index) is UNDATED else both


@dataclass(frozen=True, eq=False)
class ScenarioPaths:
    """All paths run from the sample's end. If a file's scenarios bridge a gap, the others wait for its end too.

    They are those of each covariate's shortest lag, which its other lags follow.
    """

    analysis: Analysis
    plan: Plan
    problem: str = ""  # why the scenarios of the files were taken out of the plan

    @lazy
    def from_files(self) -> Paths | None:
        inputs = self.analysis.inputs
        plan = self.plan
        if not plan.chosen_files:
            return None
        columns = columns_followed(self.analysis, plan)
        if all(column == HOLD for column in columns.values()):
            advice = " Add a column of their history as a covariate." if plan.files.history else ""
            raise InputError(
                f"No covariate of the model follows a column of the scenarios, so they cannot move it.{advice}"
            )
        shortest = [inputs.settings.columns[key] for key in inputs.settings.keys]
        return future_paths(
            plan.files,
            self.analysis.result.data.index,
            {key: inputs.covariates[key] for key in columns},
            transforms={each.key: each.transform for each in shortest},
            lags={each.key: each.lag for each in shortest},
            match={key: column for key, column in columns.items() if column is not None},
            join=plan.join,
            steps=plan.steps,
            names=plan.chosen_files,
            start=plan.start,
        )

    @property
    def steps(self) -> int:
        return self.from_files.steps if self.from_files else self.plan.steps or usual_horizon(self.analysis)

    @lazy
    def _before(self) -> pd.DataFrame:
        """The covariates up to the horizon."""
        keys = list(self.analysis.settings.keys)
        bridges = (
            [each[keys].iloc[: -self.steps] for each in self.from_files.covariates.values()] if self.from_files else []
        )
        return pd.concat([self.analysis.inputs.sample.exog[keys], *bridges[:1]])

    @lazy
    def _histories(self) -> pd.DataFrame:
        inputs = self.analysis.inputs
        return pd.concat({key: inputs.histories[key] for key in inputs.settings.keys}, axis=1, sort=True)

    @lazy
    def replay_starts(self) -> pd.Index:
        """The periods from which every covariate has enough values."""
        complete = self._histories.notna().all(axis=1)
        return complete.index[complete.rolling(self.steps).sum().shift(1 - self.steps) == self.steps]

    @lazy
    def replay_start(self) -> Any:
        starts = self.replay_starts
        crisis = period_label(pd.Period(_CRISIS, starts.freq)) if isinstance(starts, pd.PeriodIndex) else ""
        by_label = dict(zip(map(period_label, starts), starts, strict=True))
        return by_label.get(self.plan.replay_from, by_label.get(crisis, next(iter(starts), None)))

    @lazy
    def built_in(self) -> dict[str, pd.DataFrame]:
        """Over the horizon alone: each that the data allow."""
        before = self._before
        steps = self.steps
        edited = self.plan.edited
        held = scenarios.held(before, steps)
        if before.columns.empty:
            return {NO_SCENARIO: held}
        paths = {HELD: held, MEAN: scenarios.returned_to_mean(before, steps)}
        for name, start in ((REPLAY, self.replay_start), (OBSERVED, held.index[0])):
            with suppress(InputError):
                paths[name] = scenarios.replayed(before, steps, start, self._histories)
        fits = edited is not None and edited.index.dtype == held.index.dtype
        return paths | {EDITED: edited.reindex_like(held).ffill().fillna(held) if edited is not None and fits else held}

    @property
    def options(self) -> list[str]:
        return [*self.plan.files.tables, *self.built_in]

    @property
    def chosen(self) -> list[str]:
        return [name for name in self.options if name in self.plan.scenarios] or list(self.built_in)[:1]

    def title(self, name: str) -> str:
        return f"{name} from {period_label(self.replay_start)}" if name == REPLAY else name

    def path(self, name: str) -> pd.DataFrame:
        """With a column for the exposure, if a file gives one."""
        if self.from_files and name in self.from_files.covariates:
            return self.from_files.covariates[name]
        return pd.concat([self._before.iloc[len(self.analysis.result.data.index) :], self.built_in[name]])

    @lazy
    def given(self) -> dict[str, pd.DataFrame]:
        """The chosen paths, by title."""
        return {self.title(name): self.path(name) for name in self.chosen}

    @property
    def book(self) -> Book | None:
        """That of the counts, unless the model has no exposure, or a scenario gives it."""
        return self.analysis.series.book if self.analysis.settings.exposure and not self.exposures else None

    @property
    def key(self) -> Hashable:
        """Equal for paths with the same forecasts."""
        return (
            self.steps,
            self.book,
            self.plan.new_lending,
            *((name, path.to_numpy().tobytes(), len(path)) for name, path in self.given.items()),
        )

    @property
    def exog(self) -> dict[str, pd.DataFrame]:
        """With every column of the model. Seasons and trend run on by themselves."""
        inputs = self.analysis.inputs
        return {
            name: inputs.with_longer_lags(path).join(inputs.calendar(path.index)) for name, path in self.given.items()
        }

    @property
    def exposures(self) -> dict[str, pd.Series]:
        key = self.analysis.settings.exposure
        return {name: path[key] for name, path in self.given.items() if key in path}


def usable_paths(analysis: Analysis, plan: Plan) -> ScenarioPaths:
    """Without the files' scenarios, if those cannot be used."""
    paths = ScenarioPaths(analysis, plan)
    try:
        _ = paths.from_files
    except InputError as error:
        return ScenarioPaths(analysis, plan.without_files(), f"The scenarios of your files are left out. {error}")
    return paths
