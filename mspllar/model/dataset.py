"""Counts, covariates and exposure as checked arrays on one gap-free index."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaln

from mspllar.core.arrays import Floats, Observations
from mspllar.errors import InputError
from mspllar.limits import MAX_COUNT, MAX_COVARIATES, MAX_OBSERVATIONS
from mspllar.model.specification import Specification
from mspllar.sources.frequency import period_label
from mspllar.sources.periods import complete, infer_periods

_RESERVED = re.compile(r"a|b\d*|d|phi|beta|gamma|delta")


@dataclass(frozen=True, eq=False)
class Dataset:
    counts: Floats
    index: pd.Index
    name: str
    covariates: Floats
    covariate_names: tuple[str, ...]
    exposure: Floats | None

    @property
    def observed(self) -> Floats:
        return self.counts[~np.isnan(self.counts)]

    def head(self, periods: int) -> "Dataset":
        return replace(
            self,
            counts=self.counts[:periods],
            index=self.index[:periods],
            covariates=self.covariates[:periods],
            exposure=None if self.exposure is None else self.exposure[:periods],
        )

    def with_covariates(self, names: Sequence[str]) -> "Dataset":
        columns = [self.covariate_names.index(name) for name in names]
        return replace(self, covariates=self.covariates[:, columns], covariate_names=tuple(names))

    def fingerprint(self) -> str:
        """The same for data sets with the same numbers and covariate names."""
        digest = hashlib.sha256(repr((self.covariates.shape, self.covariate_names)).encode())
        for array in (self.counts, self.covariates, self.exposure):
            digest.update(b"" if array is None else array.tobytes())
        return digest.hexdigest()

    def observations(self, specification: Specification) -> Observations:
        return observations(specification, self.counts, self.covariates, self.exposure)


def count_fields(specification: Specification, series: Floats, exposure: Floats) -> list[dict[str, Any]]:
    """For each row of `series`, the fields of `Observations` that depend on the counts."""
    regressors = series / exposure if specification.link == "identity" else np.log1p(series) - np.log(exposure)
    rows = zip(series, gammaln(series + 1), regressors, np.isnan(series).argmin(axis=1), strict=True)
    return [
        {"counts": counts, "log_factorial": logs, "regressor": regressor, "first_regressor": float(regressor[first])}
        for counts, logs, regressor, first in rows
    ]


def observations(
    specification: Specification, counts: Floats, covariates: Floats, exposure: Floats | None
) -> Observations:
    # Fresh C-ordered copies, because numba compiles anew for read-only or strided arrays.
    counts, covariates = np.array(counts), np.array(covariates, order="C")
    exposure = np.ones(len(counts)) if exposure is None else np.array(exposure)
    return Observations(
        **count_fields(specification, counts[None], exposure)[0],
        exposure=exposure,
        log_exposure=np.log(exposure),
        covariates=covariates,
        covariate_means=covariates.sum(axis=0) / len(counts),
        lags=np.array(specification.lags, dtype=np.int64),
    )


def to_floats(values: Any, what: str) -> Floats:
    try:
        if isinstance(values, pd.Series | pd.DataFrame):
            return values.to_numpy(dtype=float, na_value=np.nan, copy=True)
        if isinstance(values, np.ma.MaskedArray):
            return np.ma.filled(values.astype(float), np.nan)
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers: {error}.") from None


def _on_periods(values: Any) -> Any:
    if isinstance(values, pd.Series | pd.DataFrame) and isinstance(values.index, pd.DatetimeIndex):
        return values.set_axis(infer_periods(values.index))
    return values


def _is_dated(values: Any) -> bool:
    return isinstance(getattr(values, "index", None), pd.PeriodIndex)


def _refuse_first(wrong: Any, index: pd.Index, what: str, values: Floats, remedy: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        found = "missing" if np.isnan(values[row]) else f"{values[row]:g}"
        others = f" (and at {wrong.sum() - 1:,} more)" if wrong.sum() > 1 else ""
        raise InputError(f"{what} is {found} at {period_label(index[row])}{others}. {remedy}")


def on_index(values: Any, index: pd.Index, what: str) -> Floats:
    """One row per entry of `index`: matched by date if both are dated, otherwise by position."""
    values = _on_periods(values)
    if _is_dated(values) and isinstance(index, pd.PeriodIndex):
        if values.index.freqstr.startswith("W") and index.freqstr.startswith("W"):
            values = values.set_axis(values.index.start_time.to_period(index.freq))
        if values.index.freq != index.freq:
            raise InputError(f"{what} and the counts differ in frequency ({values.index.freqstr} and {index.freqstr}).")
        values = complete(values).reindex(index)
    array = to_floats(values, what)
    if array.ndim not in (1, 2) or len(array) != len(index):
        raise InputError(f"{what} must have one row for each of the {len(index):,} periods, not {array.shape}.")
    return array if array.ndim == 2 else array[:, None]


def read_covariates(exog: Any, index: pd.Index, link: str) -> tuple[Floats, tuple[str, ...]]:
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


def read_exposure(exposure: Any, index: pd.Index) -> Floats | None:
    if exposure is None:
        return None
    values = on_index(exposure, index, "The exposure")
    if values.shape[1] != 1:
        raise InputError("The exposure must be a single column.")
    usable = np.isfinite(values[:, 0]) & (values[:, 0] > 0)
    _refuse_first(~usable, index, "The exposure", values[:, 0], "It must be positive in every period.")
    return values[:, 0]


def read_dataset(endog: Any, exog: Any, exposure: Any, link: str) -> Dataset:
    if isinstance(endog, pd.DataFrame) and endog.shape[1] == 1:
        endog = endog.iloc[:, 0]
    endog = _on_periods(endog)
    if _is_dated(endog):
        # Undated columns follow the counts row by row, so they take the dates before any sorting.
        exog, exposure = (_dated_like(values, endog.index) for values in (exog, exposure))
        endog = complete(endog)
    counts = to_floats(endog, "The counts")
    if counts.ndim == 2 and counts.shape[1] == 1:
        counts = counts[:, 0]
    if counts.ndim != 1:
        raise InputError(f"The counts must be a single series, not an array of shape {counts.shape}.")
    if len(counts) > MAX_OBSERVATIONS:
        raise InputError(f"There are {len(counts):,} periods; the limit is {MAX_OBSERVATIONS:,}.")
    if np.isnan(counts).all():
        raise InputError("There are no counts: the series is empty or every value is missing.")
    index = endog.index if isinstance(endog, pd.Series) else pd.RangeIndex(len(counts))
    wrong = (counts < 0) | (counts > MAX_COUNT) | (counts > np.floor(counts))
    _refuse_first(wrong, index, "The count", counts, f"Counts are whole numbers from 0 to {MAX_COUNT:.0e}.")
    name = getattr(endog, "name", None)
    covariates, names = read_covariates(exog, index, link)
    return Dataset(
        counts,
        index,
        "count" if name is None else str(name),
        covariates,
        names,
        read_exposure(exposure, index),
    )


def _dated_like(values: Any, index: pd.PeriodIndex) -> Any:
    values = _on_periods(values)
    if values is None or _is_dated(values):
        return values
    if isinstance(values, pd.Series | pd.DataFrame):
        return values.set_axis(index) if len(values) == len(index) else values
    array = to_floats(values, "Covariates and exposure")
    if array.ndim not in (1, 2) or len(array) != len(index):
        return array
    return pd.DataFrame(array, index).rename(columns=lambda k: f"x{k + 1}")
