"""Counts, covariates and exposure as checked arrays on one gap-free index."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mspllar.core.arrays import Flags, Floats
from mspllar.errors import InputError
from mspllar.limits import MAX_COUNT, MAX_COVARIATES, MAX_OBSERVATIONS
from mspllar.memo import lazy
from mspllar.sources.frequency import period_label
from mspllar.sources.periods import complete, infer_periods

_RESERVED = re.compile(r"a|b\d*|d|phi|beta|gamma|delta")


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
    try:
        if isinstance(values, pd.Series | pd.DataFrame):
            return values.to_numpy(dtype=float, na_value=np.nan, copy=True)
        if isinstance(values, np.ma.MaskedArray):
            return np.ma.filled(values.astype(float), np.nan)
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers: {error}.") from None


def _on_periods(values: Any, like: pd.Index | None = None) -> Any:
    if not (isinstance(values, pd.Series | pd.DataFrame) and isinstance(values.index, pd.DatetimeIndex)):
        return values
    if len(values) == 1 and isinstance(like, pd.PeriodIndex):
        return values.set_axis(values.index.tz_localize(None).to_period(like.freq))
    return values.set_axis(infer_periods(values.index))


def _is_dated(values: Any) -> bool:
    return isinstance(getattr(values, "index", None), pd.PeriodIndex)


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
    values = _on_periods(values, index)
    if _is_dated(values) and isinstance(index, pd.PeriodIndex):
        values = complete(_at_frequency(values, index, what)).reindex(index)
    array = to_floats(values, what)
    if array.ndim not in (1, 2) or len(array) != len(index):
        raise InputError(f"{what} must have one row for each of the {len(index):,} periods, not {array.shape}.")
    return array if array.ndim == 2 else array[:, None]


def read_covariates(exog: Table | None, index: pd.Index, link: str) -> tuple[Floats, tuple[str, ...]]:
    if exog is None:
        return np.empty((len(index), 0)), ()
    values = on_index(exog, index, "The covariates")
    if values.shape[1] > MAX_COVARIATES:
        raise InputError(f"There are {values.shape[1]} covariates; the limit is {MAX_COVARIATES}.")
    given = exog.columns if isinstance(exog, pd.DataFrame) else [getattr(exog, "name", None)] * values.shape[1]
    names = [f"x{k + 1}" if name is None else str(name) for k, name in enumerate(given)]
    names = [covariate_name(name) for name in names]
    for name, column in zip(names, values.T, strict=True):
        if names.count(name) > 1:
            raise InputError(f"Two covariates are named {name!r}. Rename or remove one.")
        what = f"The covariate {name!r}"
        _refuse_first(~np.isfinite(column), index, what, column, "Fill it in or shorten the sample.")
        if link == "identity":
            remedy = "The identity link needs covariates that are never negative: shift it, or use the log link."
            _refuse_first(column < 0, index, what, column, remedy)
    return values, tuple(names)


def covariate_name(name: str) -> str:
    """A covariate's name in results, which must differ from the model's own coefficients."""
    return f"{name} (covariate)" if _RESERVED.fullmatch(name) else name


def read_exposure(exposure: Table | None, index: pd.Index) -> Floats | None:
    if exposure is None:
        return None
    values = on_index(exposure, index, "The exposure")
    if values.shape[1] != 1:
        raise InputError("The exposure must be a single column.")
    usable = np.isfinite(values[:, 0]) & (values[:, 0] > 0)
    _refuse_first(~usable, index, "The exposure", values[:, 0], "It must be positive in every period.")
    return values[:, 0]


def matched_covariates(wanted: tuple[str, ...], exog: Table | None, index: pd.Index, link: str) -> Floats:
    """Other values of a model's covariates: matched by name if they have names, and otherwise by position."""
    named = isinstance(exog, pd.DataFrame) and not isinstance(exog.columns, pd.RangeIndex)
    if isinstance(exog, pd.DataFrame) and wanted:
        columns = [covariate_name(str(name)) for name in exog.columns]
        if set(columns) >= set(wanted):
            values, names = read_covariates(exog.loc[:, np.isin(columns, wanted)], index, link)
            return values[:, [names.index(name) for name in wanted]]
    values, names = read_covariates(exog, index, link)
    if (named and names) or len(names) != len(wanted):
        given, known = (", ".join(each) or "none" for each in (names, wanted))
        raise InputError(f"The covariates given ({given}) must be the model's ({known}).")
    return values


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
    if isinstance(endog, pd.DataFrame) and endog.shape[1] == 1:
        endog = endog.iloc[:, 0]
    endog = _on_periods(endog, like)
    if not _is_dated(endog):
        return endog, exog, exposure
    # Undated columns follow the counts row by row, so they take the dates before any sorting.
    return complete(endog), _dated_like(exog, endog.index), _dated_like(exposure, endog.index)


def read_dataset(
    endog: Table, exog: Table | None, exposure: Table | None, link: str, like: Dataset | None = None
) -> Dataset:
    """Data for a new model, or for one that has the covariates and exposure of `like`."""
    endog, exog, exposure = _in_time_order(endog, exog, exposure)
    counts, index = _read_counts(endog)
    if np.isnan(counts).all():
        raise InputError("There are no counts: the series is empty or every value is missing.")
    if like is None:
        covariates, names = read_covariates(exog, index, link)
    else:
        _check_exposure_given(like, exposure)
        covariates, names = matched_covariates(like.covariate_names, exog, index, link), like.covariate_names
    name = getattr(endog, "name", None)
    return Dataset(
        counts, index, "count" if name is None else str(name), covariates, names, read_exposure(exposure, index)
    )


def _check_exposure_given(data: Dataset, exposure: Table | None) -> None:
    if (exposure is None) != (data.exposure is None):
        had, now = ("without", "cannot take") if data.exposure is None else ("with", "need")
        raise InputError(f"The model was fitted {had} an exposure, so the new data {now} one.")


def following(index: pd.Index, periods: int) -> pd.Index:
    """The periods that come after `index`."""
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[-1] + 1, periods=periods, name=index.name)
    first = int(index[-1]) + 1 if pd.api.types.is_integer_dtype(index) else len(index)
    return pd.RangeIndex(first, first + periods)


def read_later_data(data: Dataset, endog: Table, exog: Table | None, exposure: Table | None, link: str) -> Dataset:
    """`data` followed by more. Dated counts may skip periods, which are then missing."""
    _check_exposure_given(data, exposure)
    later, exog, exposure = _in_time_order(endog, exog, exposure, data.index)
    if _is_dated(later) and isinstance(data.index, pd.PeriodIndex):
        later, last = _at_frequency(later, data.index, "The new counts"), data.index[-1]
        if later.index[0] <= last:
            raise InputError(
                f"The new counts start in {period_label(later.index[0])}, but must follow the sample, which ends in "
                f"{period_label(last)}. To replace the sample, use apply."
            )
        later = later.reindex(pd.period_range(last + 1, later.index[-1]))
    counts = _read_counts(later)[0]
    if len(counts) == 0:
        raise InputError("There are no new counts.")
    _check_length(len(data.counts) + len(counts))
    index = following(data.index, len(counts))
    covariates = matched_covariates(data.covariate_names, exog, index, link)
    return data.followed_by(index, counts, covariates, read_exposure(exposure, index))


def _dated_like(values: Any, index: pd.PeriodIndex) -> Any:
    values = _on_periods(values, index)
    if values is None or _is_dated(values):
        return values
    if isinstance(values, pd.Series | pd.DataFrame):
        return values.set_axis(index) if len(values) == len(index) else values
    array = to_floats(values, "Covariates and exposure")
    if array.ndim not in (1, 2) or len(array) != len(index):
        return array
    return pd.DataFrame(array, index).rename(columns=lambda k: f"x{k + 1}")
