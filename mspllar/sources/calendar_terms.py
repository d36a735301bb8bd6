"""Seasons and trends: the covariates that depend on the date alone, and whether the data call for them."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike, NDArray

from mspllar.errors import InputError
from mspllar.sources.periods import UNDATED, frequency_of, period_label

TREND = "Trend"
MOST_HARMONICS = 6  # they give each month a level of its own
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_WORKING_DAYS = "working days"


def is_season(name: str) -> bool:
    return bool(re.fullmatch(rf"Season ((sin|cos) \d+|{'|'.join(_WEEKDAYS)}|{_WORKING_DAYS})", name))


def is_calendar_term(name: str) -> bool:
    """Whether `calendar_terms` gives a column this name."""
    return name == TREND or is_season(name)


def days_in_week(index: pd.Index) -> int:
    """7 for daily counts, 5 for business days, and otherwise 0."""
    return {"D": 7, "B": 5}.get(frequency_of(index).code, 0)


def weekdays_for(index: pd.Index) -> int:
    """The most `weekdays` that `calendar_terms` can give such counts."""
    return 5 if frequency_of(index).per_year == 12 else days_in_week(index)


def calendar_terms(
    index: pd.Index,
    harmonics: int,
    trend: bool,
    *,
    nonnegative: bool = False,
    origin: pd.Period | int | None = None,
    weekdays: int = 0,
) -> pd.DataFrame:
    """Sine and cosine pairs with 1 to `harmonics` cycles a year, and a trend in years (periods if undated).

    The trend is zero at `origin`: by default the year 2000, or 1900 if `nonnegative`, or position 0.
    `nonnegative`, for the identity link, also adds 1 to the seasonal terms. With `weekdays`, 5 or 7, daily counts
    get a column for each day of the week after Monday, which is 1 on that day. Monthly counts get their court days:
    with 5, how many more Mondays, Tuesdays and so on the month has than is usual for its length; with 1, their sum.
    """
    if harmonics < 0:
        raise InputError("The number of seasonal harmonics cannot be negative.")
    columns = {name: wave + nonnegative for name, wave in _seasons(index, harmonics).items()}
    if weekdays in (1, 5) and frequency_of(index).per_year == 12:
        columns |= {f"Season {name}": days + 2 * nonnegative for name, days in _court_days(index, weekdays).items()}
    elif weekdays in (5, 7) and days_in_week(index):
        columns |= {f"Season {_WEEKDAYS[day]}": index.day_of_week == day for day in range(1, weekdays)}
    elif weekdays:
        raise InputError(
            "Days of the week need daily counts, with 5 or 7 days in a week, or monthly ones, with 1 or 5."
        )
    if trend:
        columns[TREND] = _trend(index, origin, 1900 if nonnegative else 2000)
        if nonnegative and (columns[TREND] < 0).any():
            raise InputError(
                f"The trend is negative in {period_label(index[0])}, which the identity link does not allow. "
                "Use the log link or a later window."
            )
    return pd.DataFrame(columns, index=index, dtype=float)


def continued_terms(known: pd.DataFrame, later: pd.Index) -> pd.DataFrame:
    """The `later` values of the columns that `calendar_terms` made, whatever their origin. Others are left out."""
    names = [name for name in known if is_calendar_term(str(name))]
    found = pd.DataFrame(index=later)
    if not names or known.index.dtype != later.dtype or len(known) < 3:
        return found
    index = known.index.append(later)
    harmonics = max((int(name.split()[-1]) for name in names if name[-1].isdecimal()), default=0)
    harmonics = harmonics if frequency_of(index).per_year > 1 else 0
    weekdays = 7 if days_in_week(known.index) else weekdays_for(index)
    if weekdays == 5 and f"Season {_WORKING_DAYS}" in names:
        weekdays = 1
    terms = calendar_terms(index, harmonics, trend=True, weekdays=weekdays)
    for name in terms.columns.intersection(names):
        design = np.column_stack([np.ones(len(index)), terms[name]])
        values = design @ np.linalg.lstsq(design[: len(known)], known[name].to_numpy(float))[0]
        if np.allclose(values[: len(known)], known[name], atol=1e-8):
            found[name] = values[len(known) :]
    return found


def _seasons(index: pd.Index, harmonics: int) -> dict[str, np.ndarray]:
    if harmonics == 0:
        return {}
    frequency = frequency_of(index)
    if frequency.per_year < 2:
        raise InputError(f"Seasonal terms need several periods a year, but the counts are {frequency.adjective}.")
    angle = 2 * np.pi * (_years(index) % 1)
    waves = {}
    # Past half the periods in a year the waves repeat lower ones, and at exactly half the sine vanishes.
    for harmonic in range(1, min(harmonics, frequency.per_year // 2) + 1):
        if 2 * harmonic < frequency.per_year:
            waves[f"Season sin {harmonic}"] = np.sin(harmonic * angle)
        waves[f"Season cos {harmonic}"] = np.cos(harmonic * angle)
    return waves


def _court_days(months: pd.PeriodIndex, weekdays: int) -> dict[str, np.ndarray]:
    """Every weekday comes four times, and those with which the month begins may come a fifth."""
    first_day = np.asarray(months.asfreq("D", how="start").day_of_week)
    spare_days = np.asarray(months.days_in_month) - 28
    extra = {name: ((day - first_day) % 7 < spare_days) - spare_days / 7 for day, name in enumerate(_WEEKDAYS[:5])}
    return extra if weekdays == 5 else {_WORKING_DAYS: np.sum(list(extra.values()), axis=0)}


def _trend(index: pd.Index, origin: pd.Period | int | None, default_year: int) -> np.ndarray:
    if frequency_of(index) is UNDATED:
        return index.to_numpy(dtype=float) - (origin or 0)
    return _years(index) - (default_year if origin is None else _years(pd.PeriodIndex([origin]))[0])


def _years(index: pd.PeriodIndex) -> np.ndarray:
    """The start of each period as a decimal year. Months and quarters count as equally long."""
    frequency = frequency_of(index)
    days = index.asfreq("D", how="start")
    if frequency.per_year <= 12:
        # Fiscal quarters are moved to calendar ones, or the cosine at the highest harmonic could vanish.
        months = 12 // frequency.per_year
        return np.asarray(days.year + (days.month - 1) // months / frequency.per_year)
    return np.asarray(days.year + (days.day_of_year - 1) / (365 + days.is_leap_year))


_FEWEST_CYCLES = 3
_MOST_PERIODS = 3000
_CLEARLY = 6.0  # in BIC, which is odds of 20 to 1


class Seasons(NamedTuple):
    """As `calendar_terms` takes them."""

    harmonics: int = 0
    weekdays: int = 0

    def terms(self, index: pd.Index) -> pd.DataFrame:
        return calendar_terms(index, self.harmonics, trend=False, weekdays=self.weekdays)

    def cycle(self, index: pd.Index) -> int:
        """The periods over which they average out."""
        return frequency_of(index).per_year if self.harmonics or not days_in_week(index) else self.weekdays


def _bic(logs: np.ndarray, design: np.ndarray) -> float:
    coefficients, _, rank, _ = np.linalg.lstsq(design, logs)
    squares = np.mean((logs - design @ coefficients) ** 2)
    return float(len(logs) * np.log(squares + 1e-12) + rank * np.log(len(logs)))


def clear_seasons(counts: pd.Series, others: np.ndarray | None = None) -> Seasons:
    """The seasons that BIC clearly wants in a regression of the log counts on their own past and on `others`.

    Their past is there so that clustering, whatever its cause, does not pass for seasons.
    """
    index = counts.index
    year = frequency_of(counts.index).per_year
    week = days_in_week(counts.index)
    logs = np.log(counts + 0.5)
    cycle = week or year
    if cycle < 2:
        return Seasons()
    past = logs.ffill().shift()
    known = [logs * 0 + 1, past, past.shift(), past.rolling(cycle, min_periods=1).mean()]
    base = np.column_stack([*known, *([] if others is None else [others])])
    rows = np.flatnonzero(~np.isnan(base).any(axis=1))[-_MOST_PERIODS:]

    def bic(seasons: Seasons) -> float:
        terms = seasons.terms(index).to_numpy()[rows]
        if np.linalg.matrix_rank(np.column_stack([base[rows, 0], terms])) <= terms.shape[1]:
            return np.inf  # some month or day is never seen
        return _bic(logs.to_numpy()[rows], np.column_stack([base[rows], terms]))

    def best(simplest: Seasons, richer: list[Seasons], length: int, margin: float = _CLEARLY) -> Seasons:
        if not length or len(rows) < max(_FEWEST_CYCLES * length - 2, 4 * base.shape[1]):
            return simplest
        scores = {simplest: bic(simplest) - margin} | {each: bic(each) for each in richer}
        return min(scores, key=scores.__getitem__)

    weekly = best(Seasons(), [Seasons(0, week)], week)
    waves = sorted({min(each, year // 2) for each in (1, 2, MOST_HARMONICS)})
    found = best(weekly, [weekly._replace(harmonics=each) for each in waves], year)
    if year != 12:
        return found
    # Seasons are mostly a matter of working days, so beside them court days need no more than to win.
    margin = 0.0 if found.harmonics else _CLEARLY
    return best(found, [found._replace(weekdays=each) for each in (1, 5)], year, margin)


def seasonal_factors(counts: pd.Series) -> pd.Series:
    """By period, roughly what any clear seasons multiply the counts by. A few wild counts do not move them."""
    if not any(seasons := clear_seasons(counts)):
        return pd.Series(1.0, counts.index)
    terms = seasons.terms(counts.index)
    logs = np.log(counts + 0.5)
    cycle = seasons.cycle(counts.index)
    swings = (logs - logs.rolling(cycle, min_periods=1, center=True).median()).dropna()
    design = terms.assign(level=1.0).loc[swings.index].to_numpy()
    fit = scipy.optimize.least_squares(
        lambda slopes: design @ slopes - swings.to_numpy(), 0 * design[0], loss="soft_l1", f_scale=0.2
    )
    return np.exp(terms @ fit.x[:-1])


_TRENDING, _STRAIGHT = 0.5, 1 - 1e-6  # correlations with time
_FEWEST_PERIODS = 12  # fewer often line up by chance


def _correlations_with_time(columns: ArrayLike) -> NDArray[np.float64]:
    """Their sizes, by column; zero for one that is constant."""
    values = np.asarray(columns, float)
    if len(values) < _FEWEST_PERIODS:
        return np.zeros(values.shape[1])
    values = values / (abs(values).max(axis=0) + 1e-300)
    time = np.arange(len(values)) - (len(values) - 1) / 2
    products = time @ (values - values.mean(axis=0)) / len(values)
    return abs(products) / (time.std() * values.std(axis=0) + 1e-12)


def trending(columns: ArrayLike) -> NDArray[np.bool_]:
    """By column of a table whose rows are periods."""
    return _correlations_with_time(columns) > _TRENDING


def needs_trend(columns: ArrayLike) -> bool:
    """Whether a column trends, and none is time itself."""
    return bool(_TRENDING < _correlations_with_time(columns).max(initial=0.0) < _STRAIGHT)
