"""Scenarios as a model needs them: at its frequency, joined to history, transformed and lagged."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mspllar.errors import AmbiguousFileError, InputError, one_of, whole_number
from mspllar.limits import MAX_HORIZON, MAX_LAG
from mspllar.memo import lazy
from mspllar.sources.alignment import at_frequency
from mspllar.sources.catalogue import FILE_PREFIX, Covariate
from mspllar.sources.files.names import find_name, words
from mspllar.sources.periods import UNDATED, frequency_of, moved, period_label, periods_from, shifted, steps_between
from mspllar.sources.scenarios.collection import Scenarios, shared_rows
from mspllar.sources.scenarios.supervisory import FRED_TWINS, NEAR_TWINS
from mspllar.sources.transforms import apply_transform, is_relative
from mspllar.text import plural

_LONGEST_YEARS = 6  # of a supervisor's scenario


def _follows_history(scenarios: Scenarios, table: pd.DataFrame) -> bool:
    known = (scenarios.history[name] for name in table if name in scenarios.history)
    return any(each.index.dtype == table.index.dtype and table.index[0] - 1 in each.index for each in known)


def _question(name: str, index: pd.PeriodIndex, end: pd.Period) -> AmbiguousFileError:
    first, last = map(period_label, index[[0, -1]])
    choices = {first: "All of it is the scenario"}
    choices |= {
        period_label(each): "The scenario starts where the counts end"
        for each in index[index.start_time > end.end_time][:1]
    }
    return AmbiguousFileError(
        f"“{name}” runs from {first} to {last}, and the counts end in {period_label(end)}, so it may begin with "
        "history. Say in which period its projection starts.",
        "start",
        choices,
    )


def without_history(scenarios: Scenarios, names: Sequence[str], sample: pd.Index) -> tuple[Scenarios, list[str]]:
    """With notes on what was taken for history."""
    found = scenarios
    notes = []
    for name in names if isinstance(sample, pd.PeriodIndex) else []:
        table = scenarios.tables[name]
        index = scenarios.tables[name].index
        end = sample[-1]
        if not isinstance(index, pd.PeriodIndex) or _follows_history(scenarios, table):
            continue
        has_begun = index[0].end_time <= end.end_time
        is_long = len(index) > _LONGEST_YEARS * frequency_of(index).per_year
        peers = [each for each in scenarios.tables.values() if each.index.equals(index) and {*each} == {*table}]
        if has_begun and (rows := shared_rows(peers)) > 1:
            found = found.starting(index[rows], [name])
            notes.append(f"The scenarios agree up to {period_label(index[rows - 1])}, so those rows count as history.")
        elif len(peers) == 1 and (
            index[0].end_time < pd.Timestamp.now() if is_long else has_begun and index[-1].end_time > end.end_time
        ):
            raise _question(name, index, end)
    return found, notes


HOLD = ""  # in place of a column: the covariate stays at its last value


def matching_column(covariate: Covariate, columns: Collection[str]) -> str | None:
    """The column with its name, or that of its twin in the Federal Reserve's files."""
    names = [covariate.key.removeprefix(FILE_PREFIX), covariate.title]
    for name in [*names, *(FRED_TWINS[each.upper()] for each in names if each.upper() in FRED_TWINS)]:
        if name in columns:
            return name
        alike = [column for column in columns if "".join(words(column)) == "".join(words(name)) != ""]
        if len(alike) == 1:
            return alike[0]
    return None


def is_only_like(covariate: Covariate, column: str) -> bool:
    """Whether the column is matched to it, though they are measured differently."""
    names = {covariate.key.removeprefix(FILE_PREFIX).upper(), covariate.title.upper()}
    return any(FRED_TWINS[name] == column for name in names & NEAR_TWINS)


def column_for(
    name: str, covariate: Covariate, scenario: str, columns: Collection[str], match: Mapping[str, str]
) -> str:
    """The user's choice, or else the obvious one. Without either, it asks."""
    if name in match:
        return HOLD if match[name] == HOLD else find_name(match[name], columns, f"column of “{scenario}” named")
    if (column := matching_column(covariate, columns)) is not None:
        return column
    short = name.removeprefix(FILE_PREFIX)
    choices = {f"{short}={each}": f"It follows {each}" for each in columns}
    raise AmbiguousFileError(
        f"“{scenario}” has no column for {covariate.title}. Say which column it follows, or hold it at its last value.",
        "match",
        choices | {f"{short}={HOLD}": "It stays at its last value"},
    )


JOINS = ("bridge", "shift")


@dataclass(frozen=True, eq=False)
class Paths:
    """What `future_paths` returns.

    Attributes
    ----------
    covariates : dict
        By scenario, the covariates as they enter the model, from the period after the sample on.
    steps : int
        How many of those periods, at their end, the scenarios cover. Any before them bridge a gap.
    notes : tuple of str
        What was done, in words.
    """

    covariates: dict[str, pd.DataFrame]
    steps: int
    notes: tuple[str, ...]


def _as_covariate(name: str, values: Covariate | pd.Series) -> Covariate:
    return values if isinstance(values, Covariate) else Covariate(name, name, "", values, "", "")


@dataclass(frozen=True, eq=False)
class _Calendar:
    """The scenarios on the periods of the counts, which end with `index`."""

    scenarios: Scenarios
    index: pd.Index

    def ahead(self, length: int, gap: int = 0) -> pd.Index:
        return periods_from(moved(self.index[-1], 1 + gap, self.index), length, self.index)

    def is_dated(self, values: pd.Series | pd.DataFrame) -> bool:
        return UNDATED not in (frequency_of(values.index), frequency_of(self.index))

    def column(self, scenario: str, column: str) -> pd.Series:
        values = self.scenarios.tables[scenario][column]
        if (gaps := values.isna()).any():
            where = f"for {period_label(gaps.idxmax())}" if self.is_dated(values) else f"in period {gaps.argmax() + 1}"
            raise InputError(f"“{scenario}” has no value of {column} {where}. Fill it in.")
        if not self.is_dated(values):
            return values.set_axis(self.ahead(len(values)))
        return at_frequency(_as_covariate(column, values), self.index)

    def periods(self, scenario: str) -> pd.Index:
        table = self.scenarios.tables[scenario]
        if not self.is_dated(table):
            return self.ahead(len(table))
        return at_frequency(_as_covariate(f"“{scenario}”", pd.Series(0.0, table.index)), self.index).index

    def history(self, column: str) -> pd.Series:
        values = self.scenarios.history.get(column)
        if values is None or not self.is_dated(values):
            return pd.Series(index=self.index[:0], dtype=float)
        return at_frequency(_as_covariate(column, values), self.index)


@dataclass(frozen=True, eq=False)
class _Joint:
    """Where one covariate's history meets one scenario."""

    calendar: _Calendar
    covariate: Covariate
    scenario: str
    column: str

    @lazy
    def past(self) -> pd.Series:
        return at_frequency(replace(self.covariate, key=self.covariate.title), self.calendar.index).ffill()

    @lazy
    def start(self) -> Any:
        return self.calendar.periods(self.scenario)[0]

    @lazy
    def jump_off(self) -> tuple[float, str]:
        """The column's value just before the scenario; failing that, a baseline's first, and that baseline's name."""
        calendar = self.calendar
        same = matching_column(self.covariate, [self.column])
        same = None if is_only_like(self.covariate, self.column) else same
        for known in (calendar.history(self.column), *([self.past] if same else [])):
            if pd.notna(value := known.get(moved(self.start, -1, calendar.index))):
                return value, ""
        tables = calendar.scenarios.tables
        peers = [name for name in tables if self.column in tables[name] and calendar.periods(name)[0] == self.start]
        baseline = min(peers, key=lambda name: "base" not in name.casefold())
        return calendar.column(baseline, self.column).iloc[0], baseline

    def values(self, horizon: pd.Index, shift: bool, relative: bool) -> pd.Series:
        """In the covariate's own unit, from its first value to the end of the `horizon`."""
        first = self.past.index[0]
        index = self.calendar.index
        before = self.past.reindex(periods_from(first, steps_between(first, horizon[0], index), index))
        if before.empty:
            raise InputError(f"{self.covariate.title} has no value before {period_label(horizon[0])}.")
        if self.column == HOLD:
            return before.reindex(before.index.append(horizon)).ffill()
        ahead = self.calendar.column(self.scenario, self.column)
        if not shift:
            before = before.fillna(self.calendar.history(self.column))
            if np.isnan(before.iloc[-1]):
                before.iloc[-1] = ahead.get(before.index[-1], self.jump_off[0])
            return pd.concat([before.interpolate(), ahead.loc[horizon]])
        before = before.ffill()
        origin = self.jump_off[0]
        ahead = ahead.head(len(horizon)).set_axis(horizon)
        if relative and origin <= 0:
            raise InputError(f"The growth of {self.column} is undefined, since it starts from {origin:g}.")
        return pd.concat([before, before.iloc[-1] * ahead / origin if relative else before.iloc[-1] + ahead - origin])


def _horizon(calendar: _Calendar, names: Sequence[str], shift: bool, steps: int | None) -> tuple[pd.Index, list[str]]:
    """The periods to report, and what to say of them."""
    spans = [calendar.periods(name) for name in names]
    end = calendar.index[-1]
    noun = frequency_of(calendar.index).noun
    gap = steps_between(end, spans[0][0], calendar.index) - 1
    notes = []
    dates = f"The counts end in {period_label(end)}, and the scenarios begin in {period_label(spans[0][0])}."
    if shift:
        gap = 0
        notes.append(
            f"The scenarios are moved to begin in {period_label(calendar.ahead(1)[0])}: their changes are applied from "
            "each covariate's last value."
        )
    elif len({span[0] for span in spans}) > 1:
        raise InputError(
            "The scenarios begin at different dates. Choose some that agree, or apply their changes from the last "
            "value."
        )
    elif gap > 0:
        notes.append(
            f"{dates} The gap of {plural(gap, noun)} is bridged, and left out of the totals. Its counts are simulated; "
            "its covariates are as they happened, and where that is unknown move in a line to the scenarios' start."
        )
    elif gap < 0:
        notes.append(f"{dates} They keep their dates, so they lose their first {plural(-gap, noun)}.")
    length = min(map(len, spans)) + min(gap, 0)
    room = MAX_HORIZON - max(gap, 0)
    if min(length, room) < 1:
        cause = "They are over by then" if length < 1 else "That gap is too long to bridge"
        raise InputError(f"{dates} {cause}: apply their changes from the last value instead.")
    length = min(length, room)
    if steps is not None and whole_number("The number of steps", steps, 1, MAX_HORIZON) > length:
        notes.append(f"The scenarios allow a forecast of only {plural(length, noun)}.")
    return calendar.ahead(min(steps or length, length), max(gap, 0)), notes


def _remarks(joint: _Joint, shift: bool) -> list[str]:
    title = joint.covariate.title
    calendar = joint.calendar
    table = joint.calendar.scenarios.tables[joint.scenario]
    if joint.column == HOLD:
        return [f"{title} stays at its last value."]
    own = frequency_of(table.index)
    wanted = frequency_of(calendar.index)
    found = [] if joint.column == title else [f"{title} follows the column “{joint.column}”."]
    if is_only_like(joint.covariate, joint.column) and not shift:
        found = [
            f"{title} follows the Fed's “{joint.column}”, which is measured differently: the ten-year yields have "
            "been up to 0.46 apart. Apply the scenarios' changes from the last value to avoid a jump."
        ]
    if not calendar.is_dated(table):
        found.append(f"The rows of “{joint.scenario}” are taken as the {wanted.noun}s that follow the sample.")
    elif own.per_year < wanted.per_year and table.index.freq != calendar.index.freq:
        found.append(f"Each {own.noun}'s value stands for all its {wanted.noun}s.")
    elif own.per_year > wanted.per_year and table.index.freq != calendar.index.freq:
        found.append(f"The scenarios' values are averaged by {wanted.noun}.")
    if shift and (baseline := joint.jump_off[1]):
        found.append(
            f"With no history of “{joint.column}” up to the scenarios, its changes count from the first value of "
            f"“{baseline}”."
        )
    return found


def future_paths(
    scenarios: Scenarios,
    index: pd.Index,
    covariates: Mapping[str, Covariate | pd.Series] | pd.DataFrame,
    *,
    transforms: Mapping[str, str] | None = None,
    lags: Mapping[str, int] | None = None,
    match: Mapping[str, str] | None = None,
    join: str = "bridge",
    steps: int | None = None,
    names: Sequence[str] | None = None,
    start: str | None = None,
) -> Paths:
    """Join each scenario to the covariates' histories, then transform and lag across the join.

    Parameters
    ----------
    scenarios : Scenarios
        From `read_scenarios`.
    index : Index
        The sample's periods.
    covariates : dict or DataFrame
        By their names in the model, the histories before any transform, on a PeriodIndex if dated.
    transforms, lags : dict, optional
        By covariate, as given to `prepare`; by default the level and 0.
    match : dict, optional
        By covariate, the column that it follows, or "" to hold it. One with its name, or its twin in the Federal
        Reserve's files, needs no entry. Any other raises `AmbiguousFileError`.
    join : str, default "bridge"
        "bridge" keeps the scenarios' dates, and fills any gap after the sample. "shift" starts them where the sample
        ends, and applies their changes from the last value: as ratios under a logarithm or a growth rate.
    steps : int, optional
        The most periods of the scenarios to use.
    names : list of str, optional
        The scenarios to use; by default all.
    start : str, optional
        The first period of the projection, in tables that begin with history and do not mark it. Without it, "shift"
        takes the rows in which all the scenarios agree for history, and asks if that leaves a doubt.

    Returns
    -------
    Paths
        Its `covariates` are the scenarios of `studies.stress_test`.

    Examples
    --------
    >>> from mspllar.sources.scenarios import read_scenarios
    >>> history = pd.Series([3.0, 4.0], pd.period_range("2025-11", periods=2, freq="M"))
    >>> harsh = read_scenarios(b"Date,x\\n2026 Q1,6\\n2026 Q2,9\\n", name="Harsh")
    >>> paths = future_paths(harsh, history.index, {"x": history}, transforms={"x": "difference"})
    >>> paths.covariates["Harsh"].x.tolist()
    [2.0, 0.0, 0.0, 3.0, 0.0, 0.0]
    """
    one_of("join", join, JOINS)
    histories = {name: _as_covariate(name, each) for name, each in covariates.items()}
    transforms = transforms or {}
    lags = lags or {}
    match = match or {}
    for name in (*transforms, *lags, *match):
        one_of("Each covariate named", name, histories)
    if not (names := list(scenarios.tables if names is None else names)):
        raise InputError("There is no scenario, only history.")
    for scenario in names:
        one_of("Each scenario", scenario, scenarios.tables)
    shift = join == "shift"
    found = list[str]()
    if start:
        scenarios = scenarios.starting(start, names)
    elif shift:
        scenarios, found = without_history(scenarios, names, index)
    calendar = _Calendar(scenarios, index)
    horizon, notes = _horizon(calendar, names, shift, steps)
    notes = found + notes
    future = calendar.ahead(steps_between(index[-1], horizon[-1], index))
    paths = {}
    for scenario in names:
        columns = {}
        for name, covariate in histories.items():
            column = column_for(name, covariate, scenario, list(scenarios.tables[scenario]), match)
            joint = _Joint(calendar, covariate, scenario, column)
            transform = transforms.get(name, "level")
            needed = shifted(future, -whole_number("A lag", lags.get(name, 0), 0, MAX_LAG), index)
            values = joint.values(horizon, shift, is_relative(transform)).rename(covariate.title)
            columns[name] = apply_transform(values, transform, needed).reindex(needed).to_numpy()
            notes += _remarks(joint, shift)
        paths[scenario] = pd.DataFrame(columns, future)
    return Paths(paths, len(horizon), tuple(dict.fromkeys(notes)))
