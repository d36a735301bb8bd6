"""Choosing rows by their labels: the `where` option."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from mspllar.errors import InputError
from mspllar.sources.files.grid import listed
from mspllar.sources.files.names import as_labels, find_name

ALL = "*"
BLANK = "(blank)"
_MOST_OTHER_SERIES = 100


class Where(Mapping[str, str | tuple[str, ...]]):
    """By column: one label, several to add up, or ALL. Unlike a dictionary, it can be one of a question's choices."""

    def __init__(self, given: Mapping[str, Any] | str | Iterable[str] = ()) -> None:
        self._labels: dict[str, tuple[str, ...]] = {}
        for column, labels in given.items() if isinstance(given, Mapping) else _pairs(given):
            several = isinstance(labels, Iterable) and not isinstance(labels, str)
            texts = [*self._labels.get(str(column), ()), *map(str, labels if several else [labels])]
            if not texts:
                raise InputError(f"where has no label for {column!r}. Give one, or {ALL!r} for all of them.")
            self._labels[str(column)] = (ALL,) if ALL in texts else tuple(dict.fromkeys(texts))

    def labels(self, column: str) -> tuple[str, ...]:
        return self._labels.get(column, ())

    def adds_up(self, column: str) -> bool:
        return len(self.labels(column)) > 1 or self.labels(column) == (ALL,)

    @property
    def grouping(self) -> str | None:
        """The column that a sum is broken down by: the first whose labels are added up."""
        return next(filter(self.adds_up, self), None)

    def grouped_by(self, column: str) -> "Where":
        """With all the labels of that column, unless several have been chosen."""
        others = {name: each for name, each in self.items() if name != column}
        return Where({column: self[column] if self.adds_up(column) else ALL} | others)

    def choosing(self, column: str, labels: str | Iterable[str]) -> "Where":
        """With other labels for one column; with none, that column chooses nothing."""
        return Where({name: each for name, each in {**self, column: labels}.items() if each})

    def in_words(self) -> str:
        return "; ".join(f"{name}: {'all' if each == (ALL,) else listed(each)}" for name, each in self._labels.items())

    def __getitem__(self, column: str) -> str | tuple[str, ...]:
        labels = self._labels[column]
        return labels[0] if len(labels) == 1 else labels

    def __iter__(self) -> Iterator[str]:
        return iter(self._labels)

    def __len__(self) -> int:
        return len(self._labels)

    def __hash__(self) -> int:
        return hash(frozenset(self._labels.items()))

    def __repr__(self) -> str:
        return repr(dict(self))


def _pairs(given: object) -> Iterator[tuple[str, str]]:
    for text in given if isinstance(given, list | tuple) else [given]:
        if not isinstance(text, str) or "=" not in text:
            raise InputError(f"where takes a column and its label, as in area=North, not {text!r}.")
        column, _, label = text.partition("=")
        yield column.strip(), label.strip()


def labels_of(cells: pd.Series) -> pd.Series:
    """Each label in its first spelling. An empty cell is a label too."""
    codes, distinct = pd.factorize(cells)
    tidy = as_labels(pd.Series(distinct, dtype="str").replace("", BLANK))
    return pd.Series(tidy.array.take(codes), cells.index, name=cells.name)


def spelled_as_in(cells: pd.DataFrame, where: Where) -> Where:
    """`where` with the file's own spelling of its columns and labels."""
    found = {}
    for wanted in where:
        column = find_name(wanted, cells.columns)
        known = [*labels_of(cells[column]).unique()]
        found[column] = [
            each if each == ALL else find_name(" ".join(each.split()) or BLANK, known, column)
            for each in where.labels(wanted)
        ]
    return Where(found)


def matching(labels: pd.DataFrame, where: Where, insist: bool = True) -> pd.Series:
    """Which rows are chosen."""
    chosen = pd.Series(True, labels.index)
    for column in where:
        if where[column] != ALL:
            chosen &= labels[column].isin(where.labels(column)).to_numpy()
    if insist and not chosen.any():
        raise InputError(f"No row has all of these: {where.in_words()}. Choose other labels.")
    return chosen


def rows_where(cells: pd.DataFrame, where: Where) -> pd.DataFrame:
    return cells[matching(cells[list(where)].apply(labels_of), where).to_numpy()] if where else cells


def other_series(labels: pd.DataFrame, where: Where, taken: Iterable[str]) -> dict[str, tuple[str, str]]:
    """By a name that is not `taken`: the column and label of each series that differs in one label only."""
    found: dict[str, tuple[str, str]] = {}
    names = set(taken)
    for column in (column for column in where if where[column] != ALL):
        alike = labels[column][matching(labels, where.choosing(column, ())).to_numpy()]
        for label in (each for each in alike.unique() if each not in where.labels(column)):
            unclear = label in names or label in found or not any(map(str.isalpha, label))
            found[f"{column} {label}" if unclear else label] = column, label
    return found


def first_of(others: dict[str, tuple[str, str]], exposure: str | None, notes: list[str]) -> dict[str, tuple[str, str]]:
    """As many of the other series as become covariates, and the exposure wherever it stands."""
    if len(others) > _MOST_OTHER_SERIES:
        notes.append(f"Of {len(others):,} other series, the first {_MOST_OTHER_SERIES} are covariates.")
    return {name: others[name] for at, name in enumerate(others) if at < _MOST_OTHER_SERIES or name == exposure}
