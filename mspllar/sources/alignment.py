"""Bringing covariates to the counts' frequency, and cutting everything to one gap-free sample."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.limits import MAX_COVARIATES, MAX_LAG
from mspllar.sources.catalogue import Covariate
from mspllar.sources.periods import (
    BUSINESS_DAILY,
    LONGEST_CLOSURE_DAYS,
    UNDATED,
    complete,
    every_day,
    frequency_of,
    period_label,
    runs_of,
    shifted,
    weekdays_of,
)
from mspllar.sources.transforms import apply_transform, transformed_unit

LONGEST_FILLED_HOLE = {"D": 7, "B": 5, "W": 4, "M": 3, "Q": 2, "Y": 1, UNDATED.code: 3}
TRADING_DAYS_A_YEAR = 252
TRADING_DAYS_A_MONTH = 21
MAX_SPANS_NAMED = 24


@dataclass(frozen=True)
class Sample:
    """Counts, covariates and exposure on one index. `notes` says what was done to get there."""

    counts: pd.Series
    exog: pd.DataFrame
    exposure: pd.Series | None
    notes: tuple[str, ...]


def prepare(covariate: Covariate, index: pd.Index, transform: str, lag: int = 0) -> pd.Series:
    """The covariate at the frequency of `index`, transformed and lagged, over its whole span.

    Parameters
    ----------
    covariate : Covariate
        From `load_covariates`.
    index : Index
        The periods of the counts.
    transform : str
        One of "level", "yearly_growth", "yearly_difference", "growth", "difference" and "log".
    lag : int, default 0
        By how many periods to delay it.
    """
    if not 0 <= lag <= MAX_LAG:
        raise InputError(f"The lag of {covariate.key} must be from 0 to {MAX_LAG} periods, not {lag}.")
    transformed = _trimmed(apply_transform(at_frequency(covariate, index), transform, shifted(index, -lag, index)))
    return transformed.set_axis(shifted(transformed.index, lag, index))


def at_frequency(covariate: Covariate, index: pd.Index) -> pd.Series:
    """The covariate in its own unit, at the frequency of `index`, from its first value to its last."""
    values = covariate.values.astype(float).rename(covariate.key).sort_index()
    converted = _convert(_trimmed(values.where(np.isfinite(values))), index, covariate.summary)
    return _trimmed(weekdays_of(converted) if frequency_of(index) is BUSINESS_DAILY else converted)


def unit_of(covariate: Covariate, transform: str) -> str:
    """The unit after the transform, for an axis title. Empty for the level of a series of unknown unit."""
    return transformed_unit(covariate.unit, transform)


def _trimmed(values: pd.Series) -> pd.Series:
    if values.isna().all():
        raise InputError(f"{values.name} has too few values for this frequency and transform.")
    return values.loc[values.first_valid_index() : values.last_valid_index()]


def _gap_free(values: pd.Series) -> pd.Series:
    return complete(values) if isinstance(values.index, pd.PeriodIndex) else values


def _convert(values: pd.Series, index: pd.Index, summary: str) -> pd.Series:
    """Business days are treated as days here, and their weekends dropped afterwards."""
    values = every_day(values) if isinstance(values.index, pd.PeriodIndex) else values
    source = frequency_of(values.index)
    target = frequency_of(index)
    if (source is UNDATED) != (target is UNDATED):
        raise InputError(
            f"{values.name} is {source.adjective} and the counts are {target.adjective}: "
            "they can be matched only if both have dates or neither has."
        )
    if summary != "mean":
        if source.code != "D":
            raise InputError(f"{values.name} needs a daily price index, but this one is {source.adjective}.")
        return _market_statistic(values, index, summary)
    if target is UNDATED:
        return values
    if source.per_year < target.per_year:
        first = values.index[0].asfreq(index.freq, "start")
        last = values.index[-1].asfreq(index.freq, "end")
        span = pd.period_range(first, last)
        return values.reindex(span.asfreq(values.index.freq, "start")).set_axis(span)
    if index.freqstr == "D":
        return values.ffill(limit=LONGEST_CLOSURE_DAYS) if _is_business_daily(values) else values
    return _aggregate(values, index, "mean")


def _market_statistic(prices: pd.Series, index: pd.PeriodIndex, summary: str) -> pd.Series:
    """Annualised log return or realised volatility, in percent."""
    if (prices <= 0).any():
        raise InputError(f"{prices.name} needs a price index, but this series is not always positive.")
    logs = np.log(prices)
    # The move over a long hole belongs to no one day.
    returns = _trimmed(100 * (logs - logs.ffill(limit=LONGEST_FILLED_HOLE["D"]).shift()))
    days_a_year = TRADING_DAYS_A_YEAR if _is_business_daily(prices) else 365
    target = frequency_of(index)
    if index.freqstr == "D":
        # One day has no volatility, so daily counts get the month up to each day.
        month = returns.dropna().rolling(TRADING_DAYS_A_MONTH)
        daily = month.mean() * days_a_year if summary == "return" else month.std() * days_a_year**0.5
        return daily.reindex(returns.index).ffill(limit=LONGEST_CLOSURE_DAYS)
    if summary == "return":
        return _aggregate(returns, index, "sum") * target.per_year
    return _aggregate(returns, index, "std") * days_a_year**0.5


def _is_business_daily(values: pd.Series) -> bool:
    return frequency_of(values.index).code == "D" and bool((values.dropna().index.day_of_week < 5).all())


def _aggregate(values: pd.Series, index: pd.PeriodIndex, statistic: str) -> pd.Series:
    """One value per coarser period; NaN for one that the data enter late, leave early or mostly skip.

    A finer period counts towards the period it ends in, so that nothing is used before it is known.
    """
    first, last = values.index[[0, -1]].asfreq(index.freq, "end")
    fine = pd.period_range(first.asfreq(values.index.freq, "start"), last.asfreq(values.index.freq, "end"))
    padded = values.reindex(fine)
    if _is_business_daily(values):
        closed = (fine.day_of_week >= 5) | (fine.day_of_year == 1)
        padded = padded[~closed | padded.notna()]
    periods = padded.index.asfreq(index.freq, "end")
    groups = padded.groupby(periods)
    beyond = periods[(padded.index < values.index[0]) | (padded.index > values.index[-1])]
    whole = (2 * groups.count() >= groups.size()) & ~groups.size().index.isin(beyond)
    return groups.agg(statistic).where(whole)


def align(counts: pd.Series, columns: Mapping[str, pd.Series], exposure: pd.Series | None = None) -> Sample:
    """The longest stretch of `counts` that every prepared column, and the exposure, covers."""
    if len(columns) > MAX_COVARIATES:
        raise InputError(f"At most {MAX_COVARIATES} covariates can be used at once, not {len(columns)}.")
    if counts.empty:
        raise InputError("There are no counts in this window.")
    counts = _gap_free(counts)
    index = counts.index
    named = [*columns.items(), *([] if exposure is None else [("the exposure", exposure)])]
    names = [name for name, _ in named]
    values = np.empty((len(index), len(named)))
    filled = np.empty(values.shape, dtype=bool)
    for column, (name, series) in enumerate(named):
        values[:, column], filled[:, column] = _on_index(name, series, index)

    missing = np.isnan(values)
    if exposure is not None:  # it is needed only where there is a count
        missing[:, -1] &= counts.notna().to_numpy()
        filled[:, -1] &= counts.notna().to_numpy()
    usable = missing.sum(axis=1) == 0
    if not (usable & counts.notna().to_numpy()).any():
        lacking = _lacking(names, missing, index) or "every count is missing"
        raise InputError(f"No period has both a count and all the series it needs: {lacking}.")
    start = usable.argmax()
    stop = len(index) - usable[::-1].argmax()
    kept = slice(start, stop)
    frequency = frequency_of(index)
    if not usable[kept].all():
        raise InputError(
            f"A hole is too long: {_lacking(names, missing[kept], index[kept])}. Only holes of up to "
            f"{_how_many(LONGEST_FILLED_HOLE[frequency.code], index)} are filled: "
            "choose a window on one side of the hole, or leave the series out."
        )

    notes = []
    for end, cut in (("start", slice(start)), ("end", slice(stop, None))):
        if len(index[cut]):
            notes.append(
                f"Left out {_span(index[cut])} ({_how_many(len(index[cut]), index)}) at the {end} of the "
                f"sample: {_lacking(names, missing[cut], index[cut])}."
            )
    if holes := _lacking(names, filled[kept], index[kept]):
        notes.append(f"Carried the last earlier value forward where {holes}.")
    exog = pd.DataFrame(values[kept, : len(columns)], index=index[kept], columns=list(columns))
    if exposure is not None:
        exposure = pd.Series(values[kept, -1], index=index[kept], name=exposure.name)
    return Sample(counts.iloc[kept], exog, exposure, tuple(notes))


def _on_index(name: str, series: pd.Series, index: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """The values at `index` with short interior holes filled from the past, and where that was done."""
    dated = isinstance(series.index, pd.PeriodIndex) or isinstance(index, pd.PeriodIndex)
    if dated and series.index.dtype != index.dtype:
        raise InputError(f"The values of {name} are not for the same periods as the counts.")
    series = series.astype(float)
    if dated and len(series):
        series = weekdays_of(complete(series)) if frequency_of(index) is BUSINESS_DAILY else every_day(series)
    series = series.where(np.isfinite(series))
    absent = series.isna()
    hole_length = absent.groupby((~absent).cumsum()).transform("sum")
    carried = series.ffill(limit_area="inside")
    short = absent & carried.notna() & (hole_length <= LONGEST_FILLED_HOLE[frequency_of(index).code])
    return series.mask(short, carried).reindex(index).to_numpy(), short.reindex(index, fill_value=False).to_numpy()


def _lacking(names: list[str], missing: np.ndarray, index: pd.Index) -> str:
    by_spans: dict[str, list[str]] = {}
    for name, absent in zip(names, missing.T, strict=True):
        if absent.any():
            by_spans.setdefault(_spans(index, absent), []).append(name)
    return "; ".join(
        f"{', '.join(others)} and {last} have no value for {spans}" if others else f"{last} has no value for {spans}"
        for spans, (*others, last) in by_spans.items()
    )


def _spans(index: pd.Index, marked: np.ndarray) -> str:
    runs = runs_of(marked)
    text = ", ".join(_span(index[start:stop]) for start, stop in runs[:MAX_SPANS_NAMED])
    if len(runs) > MAX_SPANS_NAMED:
        rest = index[runs[MAX_SPANS_NAMED, 0] : runs[-1, 1]]
        text += f" and {len(runs) - MAX_SPANS_NAMED} more within {_span(rest)}"
    return text


def _span(index: pd.Index) -> str:
    first = period_label(index[0])
    last = period_label(index[-1])
    span = first if len(index) == 1 else f"{first} to {last}"
    return f"position {span}" if frequency_of(index) is UNDATED else span


def _how_many(periods: int, index: pd.Index) -> str:
    return f"{periods:,} {frequency_of(index).noun}{'' if periods == 1 else 's'}"
