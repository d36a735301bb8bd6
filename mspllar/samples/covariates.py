"""Covariates as a caller gives them, in `exog` for the mean and in `exog_tvtp` for the transitions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mspllar.core import Floats
from mspllar.errors import InputError
from mspllar.limits import MAX_COVARIATES, MAX_DRIVERS
from mspllar.samples.dataset import Dataset
from mspllar.samples.frames import (
    Categories,
    Data,
    as_pandas,
    categories_of,
    covariate_name,
    is_dated,
    on_index,
    on_periods,
    refuse_dates,
    refuse_first,
    to_floats,
    with_dummies,
)
from mspllar.sources.calendar_terms import continued_terms
from mspllar.sources.periods import period_label
from mspllar.text import listed

Columns = dict[str, Floats]


def as_table(values: Data | None) -> Any:
    """A bare array becomes a DataFrame whose columns have no names."""
    values = as_pandas(values)
    if values is None or isinstance(values, pd.Series | pd.DataFrame):
        return values
    array = to_floats(values, "The covariates")
    return pd.DataFrame(array) if array.ndim in (1, 2) else array


def _has_names(table: Any) -> bool:
    return isinstance(table, pd.DataFrame) and not isinstance(table.columns, pd.RangeIndex)


def _without_intercept(table: Any) -> Any:
    """statsmodels asks for a column of ones in exog_tvtp. Here the intercept is always there."""
    if not isinstance(table, pd.DataFrame):
        return table
    kept = table.loc[:, ~table.eq(1).all().to_numpy()]
    return kept if _has_names(table) else kept.set_axis(pd.RangeIndex(kept.shape[1]), axis=1)


def named_drivers(exog_tvtp: Data | None) -> Any:
    """Columns without names are z1, z2 and so on."""
    table = _without_intercept(as_table(exog_tvtp))
    if isinstance(table, pd.Series):
        return table.rename("z1") if table.name is None else table
    unnamed = isinstance(table, pd.DataFrame) and not _has_names(table)
    return table.rename(columns=lambda k: f"z{k + 1}") if unnamed else table


def _as_frame(exog: Data, index: pd.Index) -> pd.DataFrame:
    """Columns without names are x1, x2 and so on."""
    table = on_periods(exog, index)
    if isinstance(table, pd.Series):
        return table.to_frame("x1" if table.name is None else table.name)
    if isinstance(table, pd.DataFrame):
        return table
    return pd.DataFrame(on_index(table, index, "The covariates")).rename(columns=lambda k: f"x{k + 1}")


def _read(exog: Data | None, index: pd.Index, link: str) -> tuple[Columns, Categories]:
    """The columns, and the levels of any that was categorical."""
    if exog is None:
        return {}, {}
    table = _as_frame(exog, index)
    refuse_dates(table, "the covariates")
    # A level that occurs only outside the sample could not be estimated.
    if is_dated(table) and table.index.dtype == index.dtype and (inside := table.index.isin(index)).any():
        table = table[inside]
    categories = categories_of(table)
    return _checked(with_dummies(table, categories), index, link, "Fill it in or shorten the sample."), categories


def _checked(table: pd.DataFrame, index: pd.Index, link: str, if_missing: str) -> Columns:
    values = on_index(table, index, "The covariates")
    if values.shape[1] > MAX_COVARIATES:
        raise InputError(f"There are {values.shape[1]} covariates; the limit is {MAX_COVARIATES}.")
    names = [covariate_name(str(name)) for name in table.columns]
    for name, column in zip(names, values.T, strict=True):
        if names.count(name) > 1:
            raise InputError(f"Two covariates are named {name!r}. Rename or remove one.")
        what = f"The covariate {name!r}"
        refuse_first(~np.isfinite(column), index, what, column, if_missing)
        if link == "identity":
            remedy = "The identity link needs covariates that are never negative: shift it, or use the log link."
            refuse_first(column < 0, index, what, column, remedy)
    return dict(zip(names, values.T, strict=True))


def _merged(of_mean: Columns, drivers: Columns) -> Columns:
    for name in of_mean.keys() & drivers.keys():
        if not np.array_equal(of_mean[name], drivers[name]):
            raise InputError(
                f"{name!r} has different values in exog and in exog_tvtp. One name is one covariate: give it the same "
                "values in both, or fit the model with another name for one of them."
            )
    return of_mean | drivers


def _stacked(columns: Mapping[str, Floats], names: Sequence[str], periods: int) -> Floats:
    return np.reshape([columns[name] for name in names], (len(names), periods)).T


def with_covariates_from(data: Dataset, exog: Data | None, exog_tvtp: Data | None, link: str) -> Dataset:
    (of_mean, categories) = _read(exog, data.index, link)
    (drivers, more) = _read(exog_tvtp, data.index, "log")
    if len(drivers) > MAX_DRIVERS:
        raise InputError(f"At most {MAX_DRIVERS} covariates can drive the transitions, not {len(drivers)}.")
    columns = _merged(of_mean, drivers)
    covariates = _stacked(columns, list(columns), len(data.index))
    data = replace(data, covariates=covariates, covariate_names=tuple(columns), categories={**categories, **more})
    return data.with_roles(tuple(of_mean), tuple(drivers))


def _matched(data: Dataset, wanted: Sequence[str], exog: Data | None, index: pd.Index, link: str) -> Columns:
    table = with_dummies(pd.DataFrame(index=index) if exog is None else _as_frame(exog, index), data.categories)
    names = [covariate_name(str(name)) for name in table.columns]
    named = _has_names(exog)
    if named and wanted and set(names) >= set(wanted):
        table = table.iloc[:, [at for name in wanted for at in np.flatnonzero(np.equal(names, name))]]
    elif (named and names) or len(names) != len(wanted):
        given, known = (", ".join(each) or "none" for each in (names, wanted))
        raise InputError(f"The covariates given ({given}) must be the model's ({known}).")
    remedy = f"Give its values from {period_label(index[0])} to {period_label(index[-1])}."
    if is_dated(table) and table.index.dtype == index.dtype and (first := table.index.min()) > index[0]:
        remedy += f" Those given begin in {period_label(first)}."
    return dict(zip(wanted, _checked(table, index, link, remedy).values(), strict=True))


def _drivers_among(data: Dataset, exog: Any) -> tuple[Any, Any]:
    """exog and exog_tvtp, from one table that has every covariate."""
    table = exog.to_frame() if isinstance(exog, pd.Series) else exog
    if isinstance(table, pd.DataFrame) and not _has_names(exog) and table.shape[1] == len(data.covariate_names):
        table = table.set_axis(list(data.covariate_names), axis=1)
    names = with_dummies(table, data.categories).columns if _has_names(table) else ()
    if lacking := [name for name in data.drivers if name not in {covariate_name(str(each)) for each in names}]:
        raise InputError(
            f"The transitions depend on {listed(map(repr, lacking))}. Give those values too, in exog_tvtp or as "
            "further columns."
        )
    return table if data.exog_names else None, table


def matched_covariates(
    data: Dataset, exog: Data | None, exog_tvtp: Data | None, index: pd.Index, link: str, hold: bool = False
) -> Floats:
    """Other values of a model's covariates: matched by name if they have names, and otherwise by position.

    `exog` may hold the drivers too. With `hold`, no `exog` means that its covariates keep their last values.
    Seasons and a trend that are not given carry on by themselves.
    """
    exog = as_pandas(exog)
    exog_tvtp = as_table(exog_tvtp)
    if exog_tvtp is not None and not data.drivers:
        raise InputError("The model was fitted without exog_tvtp, so it cannot take any.")
    held = dict(zip(data.covariate_names, np.tile(data.covariates[-1], (len(index), 1)).T, strict=True))
    calendar = continued_terms(pd.DataFrame(data.covariates, data.index, list(data.covariate_names)), index)
    held |= {name: values.to_numpy() for name, values in calendar.items()}
    holding = exog is None and (hold or {*data.covariate_names} <= {*calendar})
    if exog_tvtp is None and data.drivers_only and not holding:
        exog, exog_tvtp = _drivers_among(data, as_table(exog))
    elif np.ndim(exog_tvtp) == 2 and not _has_names(exog_tvtp) and exog_tvtp.shape[1] > len(data.drivers):
        exog_tvtp = _without_intercept(exog_tvtp)
    given = {exog.name} if isinstance(exog, pd.Series) else {*exog} if _has_names(exog) else {*calendar}
    wanted = [name for name in data.exog_names if name in given or name not in calendar]
    of_mean = {} if holding else _matched(data, wanted, exog, index, link)
    drivers = {} if exog_tvtp is None else _matched(data, data.drivers, exog_tvtp, index, "log")
    return _stacked(held | _merged(of_mean, drivers), data.covariate_names, len(index))
