"""A lender's book as spells at risk, and how the risk of default varies with a loan's group and age."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.memo import lazy
from mspllar.sources.periods import frequency_of

AT_RISK = "loans at risk"  # weighted by group and age
NUMBER_AT_RISK = "number at risk"
ALL_LOANS = "All"
# How a spell ends. One that CONTINUES goes on as another spell, as when a rating changes.
RUNS, DEFAULTS, REPAID, CONTINUES = range(4)
SPELL = ("origin", "first", "last", "due", "outcome", "group", "amount", "size")
_BAND_MONTHS = (0, 1, 3, 6, 9, 12, 18, 24, 30, 36, 48, 60, 84, 120)  # the ages at which the bands begin
_GROUP_SPREADS = (0.0, 0.25, 0.5, 1.0, 2.0)  # standard deviations of the log risk
_AGE_SPREADS = (0.0, 0.1, 0.25, 0.5)  # likewise, from one band to the next
_NEWTON_STEPS = 50
_PRIOR_REPAYMENTS = 3  # at the book's pace, in each band


def ordinals(index: pd.Index) -> np.ndarray:
    return np.asarray(index.asi8 if isinstance(index, pd.PeriodIndex) else index)


class History(NamedTuple):
    """Numbers of loans, by period, group and band of age."""

    at_risk: np.ndarray
    defaults: np.ndarray
    repaid: np.ndarray


def _fit_effects(history: History, loadings: np.ndarray) -> tuple[float, np.ndarray]:
    """The log evidence and the log risks, of cells whose effects are `loadings` times standard normals.

    It asks only which loans each period's defaults fell on, so the cycle plays no part.
    """
    at_risk, defaults = (each.reshape(len(each), -1) for each in history[:2])
    totals = defaults.sum(axis=1)
    at_risk = at_risk[totals > 0]
    totals = totals[totals > 0]
    normals = np.zeros(loadings.shape[1])
    for _ in range(_NEWTON_STEPS):
        logs = loadings @ normals
        weighted = at_risk * np.exp(logs)
        shares = weighted / weighted.sum(axis=1, keepdims=True)
        expected = totals @ shares
        centres = shares @ loadings
        curvature = (loadings.T * expected) @ loadings - (centres.T * totals) @ centres + np.eye(len(normals))
        step = np.linalg.solve(curvature, (defaults.sum(axis=0) - expected) @ loadings - normals)
        reach = np.abs(loadings @ step).max(initial=0)
        if reach < 1e-6:
            break
        normals += step / max(reach, 1)
    loglike = defaults.sum(axis=0) @ logs - totals @ np.log(weighted.sum(axis=1))
    return loglike - (normals @ normals + np.linalg.slogdet(curvature)[1]) / 2, logs


def _relative_risks(history: History) -> np.ndarray:
    """Groups x bands. The spreads are those with most evidence, so a small book may get ones."""
    groups, bands = history.at_risk.shape[1:]
    of_group = np.eye(groups).repeat(bands, axis=0)
    of_age = np.tile(np.tri(bands), (groups, 1))
    fits = [
        _fit_effects(history, np.hstack([by_group * of_group, by_age * of_age]))
        for by_group, by_age in product(_GROUP_SPREADS, _AGE_SPREADS)
    ]
    risks = np.exp(max(fits, key=lambda fit: round(fit[0], 6))[1]).reshape(groups, bands)
    return np.asarray(risks * history.at_risk.sum() / (history.at_risk * risks).sum())


@dataclass(frozen=True, eq=False, repr=False)
class Book:
    """What `read_book` returns.

    Attributes
    ----------
    counts : Series
        The defaults in each period, from the first loan to `as_of`.
    spells : DataFrame
        The loans in the form that a saved analysis holds, less the ids in the index. `loans` is easier to read.
    groups : tuple of str
        The ratings, segments or other groups.
    as_of : str
        The last day that the book covers.
    amount_name : str
        The column that the amounts came from, or empty if there are none.
    noun : str
        What is at risk, in the plural.
    """

    counts: pd.Series
    spells: pd.DataFrame  # periods are ordinals, and `last` and `due` are NaN if there is none
    groups: tuple[str, ...]
    as_of: str = ""
    amount_name: str = ""
    noun: str = "loans"

    def check(self) -> None:
        """For one that was saved."""
        spells = self.spells
        is_whole = tuple(spells) == SPELL and spells[["origin", "first", "size"]].abs().lt(1e12).all(axis=None)
        if not (is_whole and spells["group"].isin(range(len(self.groups))).all() and spells["size"].ge(0).all()):
            raise InputError("Its book of loans is incomplete.")

    @classmethod
    def of_obligors(cls, total: pd.Series, defaults: pd.DataFrame, obligors: pd.DataFrame) -> Book:
        """From counts by period and group. The obligors of a group are alike, and have no known age or amount."""
        cells = pd.DataFrame(product(ordinals(defaults.index), range(defaults.shape[1])), columns=["first", "group"])
        cells = cells.assign(origin=cells["first"], last=cells["first"])
        defaulted = cells.assign(outcome=DEFAULTS, size=defaults.to_numpy().ravel())
        surviving = cells.assign(outcome=CONTINUES, size=(obligors - defaults).to_numpy().ravel())
        spells = pd.concat([defaulted, surviving]).query("size > 0").reset_index(drop=True)
        return cls(total, spells.reindex(columns=SPELL), tuple(defaults.columns), noun="obligors")

    @property
    def year(self) -> int:
        """In periods. Numbered periods are taken for months."""
        return frequency_of(self.counts.index).per_year or 12

    @property
    def band_starts(self) -> np.ndarray:
        """The ages, in periods, at which the bands of age begin."""
        return np.unique(np.ceil(np.array(_BAND_MONTHS) * self.year / 12))

    @lazy
    def history(self) -> History:
        """The loans at risk, defaulted and repaid, by period, group and band of age."""
        kinds = self.spells.groupby(["origin", "first", "last", "outcome", "group"], dropna=False)["size"].sum()
        origin, first, last, outcome, group, size = kinds.reset_index().fillna(np.inf).to_numpy(float).T
        periods = ordinals(self.counts.index)
        starts = self.band_starts
        changes, defaults, repaid = np.zeros((3, len(periods) + 1, len(self.groups), len(starts)))

        def add(table: np.ndarray, when: np.ndarray, band: int, loans: np.ndarray) -> None:
            np.add.at(table[..., band], (np.searchsorted(periods, when), group.astype(int)), loans)

        for band, (young, old) in enumerate(zip(starts, [*starts[1:], np.inf], strict=True)):
            enters = np.maximum(first, origin + young)
            leaves = np.minimum(last + 1, origin + old)
            inside = size * (enters < leaves)
            add(changes, enters, band, inside)
            add(changes, leaves, band, -inside)
            ending = inside * (leaves == last + 1) * (last >= periods[0])
            add(defaults, last, band, ending * (outcome == DEFAULTS))
            add(repaid, last, band, ending * (outcome == REPAID))
        return History(changes.cumsum(axis=0)[:-1], defaults[:-1], repaid[:-1])

    @lazy
    def relative_risks(self) -> np.ndarray:
        """Of default, by group and band of age. They average 1 over the history."""
        return _relative_risks(self.history)

    @property
    def repayment(self) -> np.ndarray:
        """By band of age, the chance of being repaid early in a period."""
        at_risk = self.history.at_risk.sum(axis=(0, 1))
        repaid = self.history.repaid.sum(axis=(0, 1))
        pace = repaid.sum() / at_risk.sum()
        return np.asarray(pace * (repaid + _PRIOR_REPAYMENTS) / (pace * at_risk + _PRIOR_REPAYMENTS))

    def by_group(self, cells: np.ndarray) -> pd.DataFrame:
        """One of the tables of `history`, summed over the ages."""
        return pd.DataFrame(cells.sum(axis=2), self.counts.index, list(self.groups))

    @property
    def at_risk_by_group(self) -> pd.DataFrame:
        """`at_risk`, with a column for each group."""
        return self.by_group(self.history.at_risk * self.relative_risks)

    @property
    def at_risk(self) -> pd.Series:
        """The exposure: the loans at risk in each period, each weighted by the relative risk of its group and age."""
        return self.at_risk_by_group.sum(axis=1).rename(AT_RISK)

    @property
    def loans(self) -> pd.DataFrame:
        """A row for each spell, by id: its start, end, maturity and default as periods, its group and its amount."""
        spells = self.spells
        default = spells["last"].where(spells["outcome"] == DEFAULTS)
        table = pd.DataFrame(
            {"start": spells["first"], "end": spells["last"], "maturity": spells["due"], "default": default}
        )
        if isinstance(index := self.counts.index, pd.PeriodIndex):
            whole = table.astype("Int64").fillna(pd.NaT.value).astype("int64")
            table = whole.apply(lambda column: pd.PeriodIndex.from_ordinals(column, freq=index.freq))
        return table.assign(group=np.take(self.groups, spells["group"].astype(int)), amount=spells["amount"].to_numpy())

    def live(self, period: int) -> pd.DataFrame:
        """The spells that go on after the period with this ordinal."""
        spells = self.spells
        has_ended = spells["last"] + (spells["outcome"] == CONTINUES) <= period
        return spells[(spells["first"] <= period) & ~has_ended]

    def only(self, group: str) -> Book:
        """The book of one group."""
        spells = self.spells[self.spells["group"] == self.groups.index(group)].assign(group=0)
        counts = self.by_group(self.history.defaults)[group].rename(self.counts.name)
        return replace(self, counts=counts, spells=spells, groups=(ALL_LOANS,))

    def __repr__(self) -> str:
        live = self.live(ordinals(self.counts.index)[-1])["size"].sum()
        return f"<Book: {self.counts.sum():,.0f} defaults, and {live:,.0f} live {self.noun}; see .loans and .at_risk>"
