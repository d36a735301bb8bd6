"""A total's parts: its counts by sector, region, rating or any other grouping."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from mspllar.errors import InputError
from mspllar.limits import MAX_SERIES

UNNAMED = "series"
_LONGEST_DELAY = 3  # periods


@dataclass(frozen=True, eq=False)
class Breakdown:
    """The tables have a row for each period of the total, and a column for each series."""

    grouping: str  # what one series is, such as "sector"
    counts: pd.DataFrame
    exposure: pd.DataFrame | None = None
    note: str = ""  # which series were pooled

    def check(self, index: pd.Index) -> None:
        """For one that was saved. `index` is that of its total."""
        tables = [self.counts] if self.exposure is None else [self.counts, self.exposure]
        if not all(each.index.equals(index) and each.columns.equals(self.counts.columns) for each in tables):
            raise InputError("Its breakdown must have the periods of its counts, and one exposure for each series.")
        if not 2 <= self.counts.shape[1] <= MAX_SERIES:
            raise InputError(f"Its breakdown must have 2 to {MAX_SERIES} series.")

    def mapped(self, change: Callable[[pd.DataFrame], pd.DataFrame]) -> Breakdown:
        """With the same change to both tables."""
        exposure = None if self.exposure is None else change(self.exposure)
        return replace(self, counts=change(self.counts), exposure=exposure)

    def closed_outside_spans(self) -> Breakdown:
        """With an exposure of zero where a series has not begun, or has ended."""
        if self.exposure is None:
            return self
        absent = self.counts.isna() & self.exposure.isna()
        return replace(self, exposure=self.exposure.mask(absent.apply(outside_span), 0.0))

    def of_those_at_risk(self, counts: pd.Series, exposure: pd.Series | None) -> tuple[pd.Series, pd.Series | None]:
        """A total's counts and exposure, also for periods in which only some of its series exist."""
        if self.exposure is None or exposure is None:
            return counts, exposure
        sums = self.counts.mask(self.counts.isna() & self.exposure.eq(0), 0.0).sum(axis=1, skipna=False)
        return counts.fillna(sums), exposure.fillna(self.exposure.sum(axis=1, skipna=False))


def outside_span(absent: ArrayLike) -> NDArray[np.bool_]:
    """The periods before a series' first and after its last. A short absence at the end is only a late report."""
    before = np.logical_and.accumulate(absent)
    after = np.logical_and.accumulate(np.flip(absent))[::-1]
    return np.asarray(before | (after if after.sum() > _LONGEST_DELAY else False))


def pooling(sizes: pd.Series, most: int = MAX_SERIES) -> tuple[dict[str, str], str]:
    """By label, the series that it joins, and a note. Past the limit, those with the fewest events become one."""
    groups = {label: label for label in sizes.index}
    if len(sizes) <= most:
        return groups, ""
    smallest = sizes.sort_values(ascending=False, kind="stable").index[most - 1 :]
    name = f"{len(smallest)} others"
    note = f"At most {most} series are compared, so those with the fewest events were added up as “{name}”."
    return {label: label for label in groups if label not in smallest} | dict.fromkeys(smallest, name), note


def of_columns(
    grouping: str, counts: pd.DataFrame, exposure: pd.DataFrame | None = None, most: int = MAX_SERIES
) -> Breakdown:
    groups, note = pooling(counts.sum(), most)

    def pooled(table: pd.DataFrame) -> pd.DataFrame:
        sums = table.T.groupby(groups).sum(skipna=False).T
        return sums[list(dict.fromkeys(groups.values()))].rename_axis(columns=None)

    return Breakdown(grouping, counts, exposure, note).mapped(pooled)
