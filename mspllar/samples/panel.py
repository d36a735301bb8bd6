"""Several series of counts on one index, with the same covariates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mspllar.core import Flags, Floats
from mspllar.errors import InputError
from mspllar.limits import MAX_SERIES
from mspllar.memo import lazy
from mspllar.samples.dataset import Dataset
from mspllar.samples.frames import Data, as_pandas
from mspllar.samples.reading import read_dataset, read_future, read_later_data
from mspllar.sources.breakdown import outside_span
from mspllar.sources.frequency import frequency_of, period_label
from mspllar.text import plural


@dataclass(frozen=True, eq=False)
class PanelData:
    series: dict[str, Dataset]
    fitted_periods: int  # what later periods bring must not change the earlier ones' likelihood

    @property
    def first(self) -> Dataset:
        """It has the index and the covariates, as every one does."""
        return next(iter(self.series.values()))

    @property
    def index(self) -> pd.Index:
        return self.first.index

    @property
    def covariates(self) -> Floats:
        return self.first.covariates

    @property
    def covariate_names(self) -> tuple[str, ...]:
        return self.first.covariate_names

    @lazy
    def counts(self) -> Floats:
        """Periods x series."""
        return np.column_stack([each.counts for each in self.series.values()])

    @lazy
    def exposure(self) -> Floats:
        """Ones, if there is none."""
        ones = np.ones(len(self.first.index))
        return np.column_stack([ones if each.exposure is None else each.exposure for each in self.series.values()])

    @lazy
    def is_active(self) -> Flags:
        """Periods x series: whether an event could happen."""
        return np.column_stack([each.is_active for each in self.series.values()])

    @lazy
    def has_begun(self) -> Flags:
        """Periods x series: whether it is active, and has had a count."""
        return self.is_active & np.logical_or.accumulate(~np.isnan(self.counts))

    @lazy
    def usual(self) -> Floats:
        """By series, the mean count. Half an event keeps it above zero."""
        counts = self.counts[: self.fitted_periods]
        return (np.nansum(counts, axis=0) + 0.5) / (~np.isnan(counts)).sum(axis=0)

    @lazy
    def shares(self) -> Floats:
        return self.usual / self.usual.sum()

    def frame(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, self.first.index, list(self.series))

    def in_words(self) -> str:
        index = self.first.index
        periods = plural(len(index), frequency_of(index).noun)
        return f"{len(self.series)} series over {periods}, {period_label(index[0])} to {period_label(index[-1])}"

    def followed_by(self, panel: Data, exog: Data | None, exposure: Data | None) -> "PanelData":
        later = _as_table(panel)
        if {*later} != {*self.series}:
            raise InputError(f"The later counts must have the same series: {', '.join(self.series)}.")

        def read(name: str, sizes: Any) -> Dataset:
            return read_later_data(self.series[name], later[name], exog, None, sizes, "log")

        return replace(self, series=_each(self.series, exposure, read))

    def with_future(self, steps: int, exog: Data | None, exposure: Any) -> "PanelData":
        """With zeros where the future's counts will go."""

        def read(name: str, sizes: Any) -> Dataset:
            return read_future(self.series[name], steps, exog, None, sizes, "log")

        return replace(self, series=_each(self.series, exposure, read))


def _as_table(panel: Data) -> pd.DataFrame:
    if not isinstance(table := as_pandas(panel), pd.DataFrame):
        if np.ndim(table) != 2:
            raise InputError("A panel is a table with a row for each period and a column for each series.")
        table = pd.DataFrame(table).rename(columns=lambda k: f"series {k + 1}")
    table = table.set_axis([*map(str, table.columns)], axis=1)
    if table.columns.has_duplicates:
        raise InputError(f"Two series are named {table.columns[table.columns.duplicated()][0]!r}. Rename one.")
    return table


def _each(names: Any, exposure: Any, read: Callable[[str, Any], Dataset]) -> dict[str, Dataset]:
    if exposure is not None:
        if np.ndim(exposure := as_pandas(exposure)) == 2 and not isinstance(exposure, pd.DataFrame):
            exposure = pd.DataFrame(exposure).rename(columns=dict(enumerate(names)))
        if not isinstance(exposure, pd.DataFrame) or not {*names} <= {*(exposure := _as_table(exposure))}:
            raise InputError("The exposure must be a table with a column for each series, under the same names.")
    found = {}
    for name in names:
        try:
            found[name] = read(name, None if exposure is None else exposure[name])
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return found


def _closed_outside_its_span(data: Dataset) -> Dataset:
    if data.at_risk is None:
        return data
    return data.with_exposure(np.where(outside_span(np.isnan(data.at_risk)), 0.0, data.at_risk))


def read_panel_data(panel: Data, exog: Data | None, exposure: Data | None) -> PanelData:
    table = _as_table(panel)
    if not 2 <= table.shape[1] <= MAX_SERIES:
        advice = "For one series, use MSPLLAR" if table.shape[1] < 2 else "Add up the smallest, as read_panel does"
        raise InputError(f"A panel has 2 to {MAX_SERIES} series, not {table.shape[1]:,}. {advice}.")
    series = _each(table.columns, exposure, lambda name, sizes: read_dataset(table[name], exog, None, sizes, "log"))
    series = {name: _closed_outside_its_span(each) for name, each in series.items()}
    return PanelData(series, len(next(iter(series.values())).index))
