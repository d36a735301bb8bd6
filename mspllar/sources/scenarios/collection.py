"""Scenarios and their history, and how those of several files combine."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from pathlib import PurePath

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.limits import MAX_SCENARIOS
from mspllar.sources.files.grid import listed
from mspllar.sources.periods import complete, period_label
from mspllar.text import unused

_REBASED = 0.05  # a larger gap between two histories where they meet is another base or unit, not a revision


def agree(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    """Wherever both have a value."""
    if one.index.dtype != other.index.dtype:
        return False
    left, right = (each.to_numpy(float) for each in one.align(other, join="inner"))
    return bool((np.isclose(left, right, rtol=1e-9, atol=0) | np.isnan(left + right)).all())


def shared_rows(tables: Iterable[pd.DataFrame]) -> int:
    """How many leading rows are the same in several dated scenarios that part later."""
    first, *others = tables
    is_dated = isinstance(first.index, pd.PeriodIndex)
    if not (others and is_dated and all(each.index.equals(first.index) and {*each} == {*first} for each in others)):
        return 0
    same = [np.isclose(first, each[first.columns], rtol=1e-9, atol=0, equal_nan=True).all(axis=1) for each in others]
    return int(np.all(same, axis=0).argmin())


def _longer_history(first: pd.Series, second: pd.Series) -> tuple[pd.Series, bool]:
    """The one that runs later, or else the second, reaching back as far as the other. Also whether they differed."""
    first, second = (each.loc[each.first_valid_index() : each.last_valid_index()] for each in (first, second))
    if not all(isinstance(each.index, pd.PeriodIndex) for each in (first, second)):
        return second, not first.equals(second)
    older, newer = sorted((first, second), key=lambda each: each.index[-1].end_time)
    if older.index.dtype != newer.index.dtype:
        return newer, True
    differs = not agree(older.to_frame(0), newer.to_frame(0))
    if differs and not abs(older.get(newer.index[0], np.nan) - newer.iloc[0]) <= _REBASED * abs(newer.iloc[0]):
        return newer, True
    return complete(newer.combine_first(older)), differs


def joined_history(
    first: Mapping[str, pd.Series], second: Mapping[str, pd.Series]
) -> tuple[dict[str, pd.Series], tuple[str, ...]]:
    """With a note, if they conflict."""
    both = {name: _longer_history(first[name], each) for name, each in second.items() if name in first}
    revised = [name for name, (_, differs) in both.items() if differs]
    note = f"Two histories differ in {listed(revised, 3)}. The one that runs later is used, or else the one given last."
    return {**first, **second} | {name: each for name, (each, _) in both.items()}, (note,) if revised else ()


def _in_words(files: Iterable[str]) -> str:
    return " and ".join(PurePath(each).name for each in files) or "another file"


def _telling_words(files: Sequence[str], others: Sequence[str]) -> str:
    """Such as "the Final file", beside one whose name has Proposed in its place."""
    own, shared = (
        [word for each in names[:1] for word in re.split(r"[\W_]+", PurePath(each).stem)] for names in (files, others)
    )
    telling = " ".join(word for word in own if word not in shared)
    return telling and f"the {telling} file"


@dataclass(frozen=True, eq=False)
class Scenarios:
    """What `read_scenarios` returns. Two of them combine with `|`.

    Attributes
    ----------
    tables : dict
        By name, each scenario's columns at the file's own frequency.
    history : dict
        By column, the values before the scenarios.
    notes : tuple of str
        What was done in reading them.
    files : dict
        By scenario, the names of the files that it came from.
    """

    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    history: Mapping[str, pd.Series] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    files: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if any(table.empty for table in self.tables.values()):
            raise InputError("A scenario must have a column and a period.")
        if len(self.tables) > MAX_SCENARIOS:
            raise InputError(f"At most {MAX_SCENARIOS} scenarios can be open at once, not {len(self.tables)}.")

    def __or__(self, later: "Scenarios") -> "Scenarios":
        """Scenarios of one name are joined if they complement each other, and both kept if they conflict.

        Only a file of the same name replaces values, as a correction. A history is never made to end earlier.
        """
        history, notes = joined_history(self.history, later.history)
        found = replace(self, history=history, notes=(*self.notes, *later.notes, *notes))
        for name, table in later.tables.items():
            found = found._with_table(name, table, later.files.get(name, ()))
        return found

    def _with(self, name: str, table: pd.DataFrame, files: tuple[str, ...], note: str = "") -> "Scenarios":
        tables = {**self.tables, name: table}
        files = tuple(dict.fromkeys((*self.files.get(name, ()), *files)))
        return Scenarios(tables, self.history, (*self.notes, *filter(None, [note])), {**self.files, name: files})

    def _with_table(self, name: str, table: pd.DataFrame, files: tuple[str, ...]) -> "Scenarios":
        if name not in self.tables:
            return self._with(name, table, files)
        start = period_label(table.index[0])
        source = _in_words(files)
        namesakes = [each for each in self.tables if each == name or each.startswith(f"{name}, from ")]
        peers = [each for each in namesakes if period_label(self.tables[each].index[0]) == start]
        # Of a proposed and a final scenario, the international part belongs to the one whose file is named most alike.
        peers.sort(key=lambda each: -SequenceMatcher(None, _in_words(self.files.get(each, ())), source).ratio())
        for peer in peers:
            old = self.tables[peer]
            old_files = self.files.get(peer, ())
            same_periods = old.index.equals(table.index)
            agrees = agree(old, table)
            if files and {*files} <= {*old_files}:
                keeps_others = same_periods and {*files} != {*old_files}
                note = "" if agrees else f"“{peer}” was replaced by the later {source}."
                return self._with(peer, old.assign(**table) if keeps_others else table, files, note)
            if agrees and (same_periods or {*old} == {*table}):
                whole = old.combine_first(table)[list(dict.fromkeys([*old, *table]))]
                note = "" if whole.shape == old.shape else f"{_in_words(old_files)} and {source} were joined."
                return self._with(peer, whole, files, note)
        kept = f"{name}, from {(peers and _telling_words(files, self.files.get(peers[0], ()))) or start}"
        kept = unused(kept, self.tables)
        note = f"“{name}” in {source} differs from the one before it, and is kept beside it as “{kept}”."
        return self._with(kept, table, files, note if peers else "")

    def starting(self, start: str | pd.Period, names: Iterable[str] | None = None) -> "Scenarios":
        """With the rows before `start` taken for history, in all the scenarios or in those with these `names`."""
        tables = dict(self.tables)
        history = dict(self.history)
        for name in self.tables if names is None else names:
            table = tables[name]
            try:
                first = pd.Period(start).asfreq(table.index.freq, "start")
            except (ValueError, AttributeError, OverflowError):
                raise InputError(f"{start!r} is not a period of “{name}”. Write it like 2026Q1.") from None
            if first > table.index[-1]:
                raise InputError(f"“{name}” ends in {period_label(table.index[-1])}, so it cannot start in {start}.")
            tables[name] = table.loc[first:]
            past = table[table.index < first].dropna(axis=1, how="all")
            history = joined_history(dict(past.items()), history)[0]
        return replace(self, tables=tables, history=history)
