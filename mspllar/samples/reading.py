"""A `Dataset` from what a caller gives: checked, in time order, and with a row for every period."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mspllar.core import Floats
from mspllar.errors import InputError
from mspllar.limits import MAX_COUNT, MAX_OBSERVATIONS, MAX_SERIES
from mspllar.samples.covariates import as_table, matched_covariates, named_drivers, with_covariates_from
from mspllar.samples.dataset import Dataset, following, future_index
from mspllar.samples.frames import (
    Data,
    as_pandas,
    at_frequency_of,
    by_year,
    is_dated,
    on_index,
    on_periods,
    one_series,
    refuse_first,
    to_floats,
    years_in,
)
from mspllar.sources.breakdown import outside_span
from mspllar.sources.periods import (
    BUSINESS_DAILY,
    LONGEST_CLOSURE_DAYS,
    complete,
    frequency_of,
    period_label,
    steps_between,
)


def read_exposure(exposure: Data | None, index: pd.Index, counts: Floats | None = None) -> Floats | None:
    """It may be zero where there is no event, and NaN where the count is."""
    if exposure is None:
        return None
    values = on_index(exposure, index, "The exposure")
    if values.shape[1] != 1:
        raise InputError("The exposure must be a single column.")
    sizes = values[:, 0]
    counts = np.zeros(len(index)) if counts is None else counts
    usable = np.where(sizes == 0, ~(counts > 0), np.isfinite(sizes) & (sizes > 0)) | (
        np.isnan(sizes) & np.isnan(counts)
    )
    remedy = "It must be positive, but may be zero where there is no event, and missing where the count is."
    refuse_first(~usable, index, "The exposure", sizes, remedy)
    return sizes


def _unless_idle(counts: Floats, sizes: Floats | None) -> Floats:
    """Where nothing could have happened, a count of zero says nothing."""
    return counts if sizes is None else np.where(sizes == 0, np.nan, counts)


def _with_exposure(data: Dataset, exposure: Data | None) -> Dataset:
    sizes = read_exposure(exposure, data.index, data.counts)
    if np.isnan(counts := _unless_idle(data.counts, sizes)).all():
        raise InputError("The exposure is zero wherever there is a count, so there is nothing to model.")
    return replace(data, counts=counts).with_exposure(sizes)


def _read_counts(endog: Any) -> tuple[Floats, pd.Index]:
    counts = to_floats(endog, "The counts")
    if counts.ndim == 2 and counts.shape[1] == 1:
        counts = counts[:, 0]
    if counts.ndim != 1:
        raise InputError(f"The counts must be a single series, not an array of shape {counts.shape}.")
    _check_length(len(counts))
    index = endog.index if isinstance(endog, pd.Series) else pd.RangeIndex(len(counts))
    wrong = (counts < 0) | (counts > MAX_COUNT) | (counts > np.floor(counts))
    refuse_first(wrong, index, "The count", counts, f"Counts are whole numbers from 0 to {MAX_COUNT:.0e}.")
    return counts, index


def _check_length(periods: int) -> None:
    if periods > MAX_OBSERVATIONS:
        raise InputError(f"There are {periods:,} periods; the limit is {MAX_OBSERVATIONS:,}.")


def _in_time_order(endog: Any, *others: Any, like: pd.Index | None = None) -> tuple[Any, ...]:
    """Dated counts with a row for every period. `like` gives the frequency, which a single date could not."""
    endog = on_periods(one_series(endog), like)
    others = tuple(map(one_series, others))
    if isinstance(endog, pd.DataFrame) and endog.shape[1] == 1:
        endog = endog.iloc[:, 0]
    if isinstance(endog, pd.Series) and (years := years_in(endog.index)) is not None:
        return by_year(endog, years, tuple(map(as_pandas, others)))
    if not is_dated(endog):
        return endog, *others
    # Undated columns follow the counts row by row, so they take the dates before any sorting.
    counts = complete(endog)
    dated = [_dated_like(each, endog.index) for each in others]
    if frequency_of(counts.index if like is None else like) is not BUSINESS_DAILY:
        return counts, *dated
    holidays = counts.index.difference(endog.index)
    return counts, *(_over_holidays(each, holidays) for each in dated)


def _counts_alone(endog: Any) -> Dataset:
    counts, index = _read_counts(endog)
    if np.isnan(counts).all():
        raise InputError("There are no counts: the series is empty or every value is missing.")
    name = "count" if getattr(endog, "name", None) in (None, "") else str(endog.name)
    return Dataset(counts, index, name, np.empty((len(index), 0)), (), None)


def read_dataset(endog: Data, exog: Data | None, exog_tvtp: Data | None, exposure: Data | None, link: str) -> Dataset:
    endog, exog, exog_tvtp, exposure = _in_time_order(endog, exog, named_drivers(exog_tvtp), exposure)
    data = with_covariates_from(_counts_alone(endog), exog, exog_tvtp, link)
    return _with_exposure(data, exposure)


def read_other_data(
    like: Dataset, endog: Data, exog: Data | None, exog_tvtp: Data | None, exposure: Data | None, link: str
) -> Dataset:
    """Data with the covariates and exposure of `like`."""
    endog, exog, exog_tvtp, exposure = _in_time_order(endog, as_table(exog), as_table(exog_tvtp), exposure)
    new = _counts_alone(endog)
    _check_exposure_given(like, exposure)
    covariates = matched_covariates(like, exog, exog_tvtp, new.index, link)
    other = replace(like, counts=new.counts, index=new.index, name=new.name, start_periods=None)
    return _with_exposure(replace(other, covariates=covariates), exposure)


def _check_exposure_given(data: Dataset, exposure: Data | None) -> None:
    if (exposure is None) != (data.exposure is None):
        had, now = ("without", "cannot take") if data.exposure is None else ("with", "need")
        raise InputError(f"The model was fitted {had} an exposure, so the new data {now} one.")


def read_later_data(
    data: Dataset, endog: Data, exog: Data | None, exog_tvtp: Data | None, exposure: Data | None, link: str
) -> Dataset:
    """`data` followed by more. Dated counts may skip periods, which are then missing."""
    _check_exposure_given(data, exposure)
    later, exog, exog_tvtp, exposure = _in_time_order(
        endog, as_table(exog), as_table(exog_tvtp), exposure, like=data.index
    )
    if is_dated(later) and isinstance(data.index, pd.PeriodIndex):
        later = at_frequency_of(later, data.index, "The new counts")
        last = data.index[-1]
        if later.index[0] <= last:
            raise InputError(
                f"The new counts start in {period_label(later.index[0])}, but must follow the sample, which ends in "
                f"{period_label(last)}. To replace the sample, use apply."
            )
        span = following(data.index, steps_between(last, later.index[-1], data.index))
        if len(closed := later.dropna().index.difference(span)):
            raise InputError(f"The model is for business days, but there is a count for {closed[0]}, at a weekend.")
        later = later.reindex(span)
    elif (years := years_in(getattr(later, "index", None))) is not None and years_in(data.index) is not None:
        span = following(data.index, max(years[-1] - int(data.index[-1]), 0))
        later = later.set_axis(years).reindex(span[span <= years[-1]]) if years.isin(span).all() else later
    counts = _read_counts(later)[0]
    if len(counts) == 0:
        raise InputError("There are no new counts.")
    _check_length(len(data.counts) + len(counts))
    index = following(data.index, len(counts))
    covariates = matched_covariates(data, exog, exog_tvtp, index, link)
    sizes = read_exposure(exposure, index, counts)
    return data.followed_by(index, _unless_idle(counts, sizes), covariates, sizes)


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
    return values.sort_index().reindex(
        values.index.union(holidays).sort_values(), method="ffill", limit=LONGEST_CLOSURE_DAYS
    )


def read_future(
    data: Dataset, steps: int, exog: Data | None, exog_tvtp: Data | None, exposure: Any, link: str
) -> Dataset:
    """The data followed by the future's covariates and exposure, with zeros where its counts will go."""
    index = future_index(data.index, steps)
    ahead = None
    covariates = matched_covariates(data, exog, exog_tvtp, index, link, hold=True)
    if data.exposure is not None:
        exposure = data.exposure[-1] * data.is_active[-1] if exposure is None else exposure
        ahead = read_exposure([exposure] * len(index) if np.isscalar(exposure) else exposure, index)
    elif exposure is not None:
        raise InputError("The model was fitted without an exposure, so a forecast cannot take one.")
    return data.followed_by(index, np.zeros(len(index)), covariates, ahead)


def _as_table(panel: Data, names: Sequence[str] = ()) -> pd.DataFrame:
    if not isinstance(table := as_pandas(panel), pd.DataFrame):
        if np.ndim(table) != 2:
            raise InputError("A panel is a table with a row for each period and a column for each series.")
        table = pd.DataFrame(table).rename(columns=lambda k: names[k] if k < len(names) else f"series {k + 1}")
    table = table.set_axis([*map(str, table.columns)], axis=1)
    if table.columns.has_duplicates:
        raise InputError(f"Two series are named {table.columns[table.columns.duplicated()][0]!r}. Rename one.")
    return table


def _stacked(names: Sequence[str], exposure: Any, read: Callable[[int, Any], Dataset]) -> Dataset:
    """`read` takes the number of a series, and its exposure."""
    if exposure is not None:
        exposure = _as_table(exposure, names) if np.ndim(as_pandas(exposure)) == 2 else pd.DataFrame()
        if not {*names} <= {*exposure}:
            raise InputError("The exposure must be a table with a column for each series, under the same names.")
    found = []
    for k, name in enumerate(names):
        try:
            found.append(read(k, None if exposure is None else exposure[name]))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    panel = replace(found[0], counts=np.column_stack([each.counts for each in found]), name="total", series=(*names,))
    sizes = [each.at_risk for each in found if each.at_risk is not None]
    return panel.with_exposure(np.column_stack(sizes) if sizes else None)


def read_panel_data(panel: Data, exog: Data | None, exposure: Data | None) -> Dataset:
    table = _as_table(panel)
    if not 2 <= table.shape[1] <= MAX_SERIES:
        advice = "For one series, use MSPLLAR" if table.shape[1] < 2 else "Add up the smallest, as read_panel does"
        raise InputError(f"A panel has 2 to {MAX_SERIES} series, not {table.shape[1]:,}. {advice}.")
    data = _stacked(list(table), exposure, lambda k, sizes: read_dataset(table.iloc[:, k], exog, None, sizes, "log"))
    if data.at_risk is None:
        return data
    is_closed = np.apply_along_axis(outside_span, 0, np.isnan(data.at_risk))
    return data.with_exposure(np.where(is_closed, 0.0, data.at_risk))


def each_series(read: Callable[..., Dataset], data: Dataset, counts: Any, exposure: Any, **more: Any) -> Dataset:
    """`read(data, counts, exposure=exposure, **more)`, for one series or for each of a panel.

    In place of the `counts` there may be a number of periods.
    """
    if not data.series:
        return read(data, counts, exposure=exposure, **more)
    if np.isscalar(counts):
        counts = dict.fromkeys(data.series, counts)
    elif {*(counts := _as_table(counts, data.series))} != {*data.series}:
        raise InputError(f"These counts must have the same series: {', '.join(data.series)}.")
    return _stacked(
        data.series, exposure, lambda k, sizes: read(data.one(k), counts[data.series[k]], exposure=sizes, **more)
    )
