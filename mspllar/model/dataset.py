"""Counts, covariates and exposure as checked arrays on one gap-free index."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mspllar.core.arrays import Flags, Floats
from mspllar.errors import InputError
from mspllar.limits import MAX_COUNT, MAX_COVARIATES, MAX_OBSERVATIONS
from mspllar.memo import lazy
from mspllar.model.frames import (
    Categories,
    as_pandas,
    categories_of,
    covariate_name,
    is_dated,
    on_periods,
    refuse_dates,
    with_dummies,
)
from mspllar.sources.frequency import BUSINESS_DAILY, frequency_of, period_label
from mspllar.sources.periods import LONGEST_CLOSURE_DAYS, complete, moved, periods_from, steps_between

Table: TypeAlias = pd.Series | pd.DataFrame | ArrayLike  # a value, or a row of them, for each period


@dataclass(frozen=True, eq=False)
class Dataset:
    """A model's data, with a row for every period of `index`. A missing count is NaN."""

    counts: Floats
    index: pd.Index
    name: str
    covariates: Floats
    covariate_names: tuple[str, ...]
    exposure: Floats | None
    start_periods: int | None = None  # the start values see only so many periods' covariates
    categories: Categories = field(default_factory=dict)

    @lazy
    def observed(self) -> Floats:
        """The counts that are not missing."""
        return self.counts[~np.isnan(self.counts)]

    @lazy
    def largest_rate(self) -> float:
        """The largest count, or 1 if that is more, per unit of exposure."""
        return float(np.nanmax(np.maximum(self.counts, 1) / (1.0 if self.exposure is None else self.exposure)))

    @property
    def covariate_means(self) -> Floats:
        """Where the start values take the covariates to be."""
        known = self.covariates[: self.start_periods]
        return known.sum(axis=0) / len(known)

    def rows(self, positions: slice) -> "Dataset":
        """Just these periods."""
        return replace(
            self,
            counts=self.counts[positions],
            index=self.index[positions],
            covariates=self.covariates[positions],
            exposure=None if self.exposure is None else self.exposure[positions],
        )

    def with_covariates(self, names: Sequence[str]) -> "Dataset":
        """Just these covariates, in this order."""
        columns = [self.covariate_names.index(name) for name in names]
        return replace(self, covariates=self.covariates[:, columns], covariate_names=tuple(names))

    def fingerprint(self) -> str:
        """The same for data sets with the same numbers and covariate names."""
        digest = hashlib.sha256(repr((self.covariates.shape, self.covariate_names, self.start_periods)).encode())
        for array in (self.counts, self.covariates, self.exposure):
            digest.update(b"" if array is None else array.tobytes())
        return digest.hexdigest()

    def followed_by(self, index: pd.Index, counts: Floats, covariates: Floats, exposure: Floats | None) -> "Dataset":
        """These data and later ones, which the start values do not see."""
        return replace(
            self,
            counts=np.append(self.counts, counts),
            index=self.index.append(index),
            covariates=np.vstack([self.covariates, covariates]),
            exposure=None if self.exposure is None or exposure is None else np.append(self.exposure, exposure),
            start_periods=self.start_periods or len(self.counts),
        )


def to_floats(values: object, what: str) -> Floats:
    if isinstance(values, pd.Series | pd.DataFrame):
        refuse_dates(pd.DataFrame(values), what.lower())
    try:
        if isinstance(values, pd.Series | pd.DataFrame):
            return values.to_numpy(dtype=float, na_value=np.nan, copy=True)
        if isinstance(values, np.ma.MaskedArray):
            return np.ma.filled(values.astype(float), np.nan)
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers: {error}.") from None


def _refuse_first(wrong: Flags, index: pd.Index, what: str, values: Floats, remedy: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        found = "missing" if np.isnan(values[row]) else f"{values[row]:g}"
        others = f" (and at {wrong.sum() - 1:,} more)" if wrong.sum() > 1 else ""
        raise InputError(f"{what} is {found} at {period_label(index[row])}{others}. {remedy}")


def _at_frequency(values: Any, index: pd.PeriodIndex, what: str) -> Any:
    if values.index.freqstr.startswith("W") and index.freqstr.startswith("W"):
        values = values.set_axis(values.index.start_time.to_period(index.freq))
    if values.index.freq != index.freq:
        raise InputError(f"{what} and the counts differ in frequency ({values.index.freqstr} and {index.freqstr}).")
    return values


def on_index(values: Any, index: pd.Index, what: str) -> Floats:
    """One row per entry of `index`: matched by date if both are dated, otherwise by position."""
    values = on_periods(values, index)
    if is_dated(values) and isinstance(index, pd.PeriodIndex):
        values = complete(_at_frequency(values, index, what)).reindex(index)
    array = to_floats(values, what)
    if array.ndim not in (1, 2) or len(array) != len(index):
        raise InputError(f"{what} must have one row for each of the {len(index):,} periods, not {array.shape}.")
    return array if array.ndim == 2 else array[:, None]


def _as_frame(exog: Table, index: pd.Index) -> pd.DataFrame:
    """Columns without names are x1, x2 and so on."""
    table = on_periods(exog, index)
    if isinstance(table, pd.Series):
        return table.to_frame("x1" if table.name is None else table.name)
    if isinstance(table, pd.DataFrame):
        return table
    return pd.DataFrame(on_index(table, index, "The covariates")).rename(columns=lambda k: f"x{k + 1}")


def read_covariates(exog: Table | None, index: pd.Index, link: str) -> tuple[Floats, tuple[str, ...], Categories]:
    """The values, their names, and the levels of any categorical column among them."""
    if exog is None:
        return np.empty((len(index), 0)), (), {}
    table = _as_frame(exog, index)
    refuse_dates(table, "the covariates")
    # A level that occurs only outside the sample could not be estimated.
    if is_dated(table) and table.index.dtype == index.dtype and (inside := table.index.isin(index)).any():
        table = table[inside]
    categories = categories_of(table)
    return *_checked_covariates(with_dummies(table, categories), index, link), categories


def _checked_covariates(table: pd.DataFrame, index: pd.Index, link: str) -> tuple[Floats, tuple[str, ...]]:
    values = on_index(table, index, "The covariates")
    if values.shape[1] > MAX_COVARIATES:
        raise InputError(f"There are {values.shape[1]} covariates; the limit is {MAX_COVARIATES}.")
    names = [covariate_name(str(name)) for name in table.columns]
    for name, column in zip(names, values.T, strict=True):
        if names.count(name) > 1:
            raise InputError(f"Two covariates are named {name!r}. Rename or remove one.")
        what = f"The covariate {name!r}"
        _refuse_first(~np.isfinite(column), index, what, column, "Fill it in or shorten the sample.")
        if link == "identity":
            remedy = "The identity link needs covariates that are never negative: shift it, or use the log link."
            _refuse_first(column < 0, index, what, column, remedy)
    return values, tuple(names)


def read_exposure(exposure: Table | None, index: pd.Index) -> Floats | None:
    if exposure is None:
        return None
    values = on_index(exposure, index, "The exposure")
    if values.shape[1] != 1:
        raise InputError("The exposure must be a single column.")
    usable = np.isfinite(values[:, 0]) & (values[:, 0] > 0)
    _refuse_first(~usable, index, "The exposure", values[:, 0], "It must be positive in every period.")
    return values[:, 0]


def matched_covariates(data: Dataset, exog: Table | None, index: pd.Index, link: str) -> Floats:
    """Other values of a model's covariates: matched by name if they have names, and otherwise by position."""
    wanted, exog = data.covariate_names, as_pandas(exog)
    named = isinstance(exog, pd.DataFrame) and not isinstance(exog.columns, pd.RangeIndex)
    table = pd.DataFrame(index=index) if exog is None else _as_frame(exog, index)
    table = with_dummies(table, data.categories)
    names = [covariate_name(str(name)) for name in table.columns]
    if named and wanted and set(names) >= set(wanted):
        table = table.iloc[:, [at for name in wanted for at in np.flatnonzero(np.equal(names, name))]]
    elif (named and names) or len(names) != len(wanted):
        given, known = (", ".join(each) or "none" for each in (names, wanted))
        raise InputError(f"The covariates given ({given}) must be the model's ({known}).")
    return _checked_covariates(table, index, link)[0]


def _read_counts(endog: Any) -> tuple[Floats, pd.Index]:
    counts = to_floats(endog, "The counts")
    if counts.ndim == 2 and counts.shape[1] == 1:
        counts = counts[:, 0]
    if counts.ndim != 1:
        raise InputError(f"The counts must be a single series, not an array of shape {counts.shape}.")
    _check_length(len(counts))
    index = endog.index if isinstance(endog, pd.Series) else pd.RangeIndex(len(counts))
    wrong = (counts < 0) | (counts > MAX_COUNT) | (counts > np.floor(counts))
    _refuse_first(wrong, index, "The count", counts, f"Counts are whole numbers from 0 to {MAX_COUNT:.0e}.")
    return counts, index


def _check_length(periods: int) -> None:
    if periods > MAX_OBSERVATIONS:
        raise InputError(f"There are {periods:,} periods; the limit is {MAX_OBSERVATIONS:,}.")


def _in_time_order(endog: Any, exog: Any, exposure: Any, like: pd.Index | None = None) -> tuple[Any, Any, Any]:
    """Dated counts with a row for every period. `like` gives the frequency, which a single date could not."""
    endog = on_periods(endog, like)
    if isinstance(endog, pd.DataFrame) and endog.shape[1] == 1:
        endog = endog.iloc[:, 0]
    if not is_dated(endog):
        return endog, exog, exposure
    # Undated columns follow the counts row by row, so they take the dates before any sorting.
    counts, exog, exposure = complete(endog), _dated_like(exog, endog.index), _dated_like(exposure, endog.index)
    if frequency_of(counts.index if like is None else like) is not BUSINESS_DAILY:
        return counts, exog, exposure
    holidays = counts.index.difference(endog.index)
    return counts, _over_holidays(exog, holidays), _over_holidays(exposure, holidays)


def read_dataset(
    endog: Table, exog: Table | None, exposure: Table | None, link: str, like: Dataset | None = None
) -> Dataset:
    """Data for a new model, or for one that has the covariates and exposure of `like`."""
    endog, exog, exposure = _in_time_order(endog, exog, exposure)
    counts, index = _read_counts(endog)
    if np.isnan(counts).all():
        raise InputError("There are no counts: the series is empty or every value is missing.")
    if like is None:
        covariates, names, categories = read_covariates(exog, index, link)
    else:
        _check_exposure_given(like, exposure)
        covariates = matched_covariates(like, exog, index, link)
        names, categories = like.covariate_names, like.categories
    name = "count" if getattr(endog, "name", None) in (None, "") else str(endog.name)
    return Dataset(counts, index, name, covariates, names, read_exposure(exposure, index), categories=categories)


def _check_exposure_given(data: Dataset, exposure: Table | None) -> None:
    if (exposure is None) != (data.exposure is None):
        had, now = ("without", "cannot take") if data.exposure is None else ("with", "need")
        raise InputError(f"The model was fitted {had} an exposure, so the new data {now} one.")


def following(index: pd.Index, periods: int) -> pd.Index:
    """The periods that come after `index`."""
    if isinstance(index, pd.PeriodIndex):
        return periods_from(moved(index[-1], 1, index), periods, index)
    first = int(index[-1]) + 1 if pd.api.types.is_integer_dtype(index) else len(index)
    return pd.RangeIndex(first, first + periods)


def read_later_data(data: Dataset, endog: Table, exog: Table | None, exposure: Table | None, link: str) -> Dataset:
    """`data` followed by more. Dated counts may skip periods, which are then missing."""
    _check_exposure_given(data, exposure)
    later, exog, exposure = _in_time_order(endog, exog, exposure, data.index)
    if is_dated(later) and isinstance(data.index, pd.PeriodIndex):
        later, last = _at_frequency(later, data.index, "The new counts"), data.index[-1]
        if later.index[0] <= last:
            raise InputError(
                f"The new counts start in {period_label(later.index[0])}, but must follow the sample, which ends in "
                f"{period_label(last)}. To replace the sample, use apply."
            )
        span = following(data.index, steps_between(last, later.index[-1], data.index))
        if len(closed := later.dropna().index.difference(span)):
            raise InputError(f"The model is for business days, but there is a count for {closed[0]}, at a weekend.")
        later = later.reindex(span)
    counts = _read_counts(later)[0]
    if len(counts) == 0:
        raise InputError("There are no new counts.")
    _check_length(len(data.counts) + len(counts))
    index = following(data.index, len(counts))
    covariates = matched_covariates(data, exog, index, link)
    return data.followed_by(index, counts, covariates, read_exposure(exposure, index))


def _dated_like(values: Any, index: pd.PeriodIndex) -> Any:
    values = on_periods(values, index)
    if values is None or is_dated(values):
        return values
    if isinstance(values, pd.Series | pd.DataFrame):
        return values.set_axis(index) if len(values) == len(index) else values
    array = to_floats(values, "Covariates and exposure")
    if array.ndim not in (1, 2) or len(array) != len(index):
        return array
    return pd.DataFrame(array, index).rename(columns=lambda k: f"x{k + 1}")


def _over_holidays(values: Any, holidays: pd.PeriodIndex) -> Any:
    """A business day with no row for its count needs none for its covariates: the day before stands in."""
    if not is_dated(values) or values.index.dtype != holidays.dtype or values.index.has_duplicates:
        return values
    return values.sort_index().reindex(values.index.union(holidays), method="ffill", limit=LONGEST_CLOSURE_DAYS)
