"""Counts, covariates and exposure as checked arrays on one gap-free index."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from mspllar.core import Flags, Floats
from mspllar.errors import whole_number
from mspllar.limits import MAX_HORIZON
from mspllar.memo import lazy
from mspllar.samples.frames import Categories
from mspllar.sources.periods import moved, periods_from


@dataclass(frozen=True, eq=False)
class Dataset:
    """A model's data, with a row for every period of `index`. A missing count is NaN.

    The counts and the exposure of a panel have a column for each of its `series`.
    A covariate enters the mean (`exog_names`), drives the transitions (`drivers`), or both.
    """

    counts: Floats
    index: pd.Index
    name: str
    covariates: Floats
    covariate_names: tuple[str, ...]
    exposure: Floats | None
    start_periods: int | None = None  # the start values see only so many periods' covariates
    categories: Categories = field(default_factory=dict)
    drivers: tuple[str, ...] = ()
    drivers_only: tuple[str, ...] = ()
    at_risk: Floats | None = None  # the exposure as given. Where it is zero or NaN, `exposure` has a neighbour's
    series: tuple[str, ...] = ()

    @lazy
    def observed(self) -> Floats:
        """The counts that are not missing."""
        return self.counts[~np.isnan(self.counts)]

    @property
    def is_active(self) -> Flags:
        """By period, whether an event could happen."""
        return np.ones(self.counts.shape, bool) if self.at_risk is None else np.asarray(self.at_risk != 0)

    def with_exposure(self, at_risk: Floats | None) -> "Dataset":
        if at_risk is None:
            return replace(self, exposure=None, at_risk=None)
        positive = pd.DataFrame(np.where(at_risk > 0, at_risk, np.nan)).ffill().bfill()
        return replace(self, exposure=positive.to_numpy().reshape(at_risk.shape).copy(), at_risk=at_risk)

    @property
    def sizes(self) -> Floats:
        """The exposure, or ones if there is none."""
        return np.ones(self.counts.shape) if self.exposure is None else self.exposure

    @lazy
    def has_begun(self) -> Flags:
        """By period, whether it is active, and has had a count."""
        return self.is_active & np.logical_or.accumulate(~np.isnan(self.counts))

    def one(self, k: int) -> "Dataset":
        """One series of a panel."""
        own = replace(self, counts=self.counts[:, k], name=self.series[k], series=())
        return own.with_exposure(None if self.at_risk is None else self.at_risk[:, k])

    @property
    def total(self) -> "Dataset":
        """Of the series that have begun, and missing where any of those is. One series is its own total."""
        if not self.series:
            return self
        counts = np.where(self.has_begun.any(axis=1), self.counts.sum(axis=1, where=self.has_begun), np.nan)
        sizes = None if self.exposure is None else self.exposure.sum(axis=1, where=self.is_active)
        return replace(self, counts=counts, series=()).with_exposure(sizes)

    def frame(self, values: Floats) -> pd.DataFrame:
        """Of a panel's values by period and series."""
        return pd.DataFrame(values, self.index, list(self.series))

    @lazy
    def largest_rate(self) -> Any:
        """The largest count, or 1 if that is more, per unit of exposure. A panel has one for each series."""
        return np.nanmax(np.maximum(self.counts, 1) / self.sizes, axis=0)

    @property
    def covariate_means(self) -> Floats:
        """Where the start values take the covariates to be."""
        known = self.covariates[: self.start_periods]
        return known.sum(axis=0) / len(known)

    @property
    def exog_names(self) -> tuple[str, ...]:
        """The covariates that enter the mean."""
        return tuple(name for name in self.covariate_names if name not in self.drivers_only)

    @property
    def of_mean(self) -> "Dataset":
        """With just the covariates that enter the mean."""
        return self.with_roles(self.exog_names, ()) if self.drivers else self

    def columns(self, names: Sequence[str]) -> Floats:
        """Periods x these covariates."""
        return self.covariates[:, [self.covariate_names.index(name) for name in names]]

    def rows(self, positions: slice) -> "Dataset":
        """Just these periods."""
        by_period = {name: vars(self)[name] for name in ("counts", "index", "covariates", "exposure", "at_risk")}
        return replace(self, **{name: each[positions] for name, each in by_period.items() if each is not None})

    def with_covariates(self, names: Sequence[str]) -> "Dataset":
        """Just these covariates, each in the roles that it has."""
        exog_names = [name for name in names if name not in self.drivers_only]
        return self.with_roles(exog_names, [name for name in self.drivers if name in names])

    def with_roles(self, exog_names: Sequence[str], drivers: Sequence[str]) -> "Dataset":
        """With these covariates in the mean and these in the transitions, in this order, and no others."""
        only = tuple(name for name in drivers if name not in exog_names)
        names = (*exog_names, *only)
        return replace(
            self, covariates=self.columns(names), covariate_names=names, drivers=tuple(drivers), drivers_only=only
        )

    def fingerprint(self) -> str:
        """The same for data sets with the same numbers, and the same names and roles of covariates."""
        roles = (self.covariate_names, self.drivers, self.drivers_only, self.series)
        digest = hashlib.sha256(repr((self.covariates.shape, roles, self.start_periods)).encode())
        for array in (self.counts, self.covariates, self.exposure, self.is_active):
            digest.update(b"" if array is None else array.tobytes())
        return digest.hexdigest()

    def followed_by(self, index: pd.Index, counts: Floats, covariates: Floats, exposure: Floats | None) -> "Dataset":
        """These data and later ones, which the start values do not see."""
        longer = replace(
            self,
            counts=np.append(self.counts, counts),
            index=self.index.append(index),
            covariates=np.vstack([self.covariates, covariates]),
            start_periods=self.start_periods or len(self.counts),
        )
        known = self.exposure if self.at_risk is None else self.at_risk
        return longer.with_exposure(None if known is None or exposure is None else np.append(known, exposure))


def following(index: pd.Index, periods: int) -> pd.Index:
    """The periods that come after `index`."""
    if isinstance(index, pd.PeriodIndex):
        return periods_from(moved(index[-1], 1, index), periods, index)
    first = int(index[-1]) + 1 if pd.api.types.is_integer_dtype(index) else len(index)
    return pd.RangeIndex(first, first + periods)


def future_index(index: pd.Index, steps: int) -> pd.Index:
    """The `steps` periods that a forecast from the end of `index` covers."""
    return following(index, whole_number("The number of steps", steps, 1, MAX_HORIZON))
