"""Putting rows on a regular calendar."""

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.limits import MAX_OBSERVATIONS
from mspllar.sources.files.dates import Dates
from mspllar.sources.files.grid import check_size
from mspllar.sources.files.names import names_period_end
from mspllar.sources.files.options import Findings
from mspllar.sources.files.wording import rows_named
from mspllar.sources.frequency import FREQUENCIES, frequency_of, period_label
from mspllar.sources.periods import complete, infer_periods

_BUSY_EVENT_LIST = 100


def count_events(weights: pd.Series, dates: Dates, findings: Findings) -> pd.Series:
    """Sums by period: zero where there is no event, missing where a weight is."""
    days = pd.DatetimeIndex(dates.days)
    code = findings.options.frequency or _event_frequency(days, dates.resolution)
    _refuse_splitting(dates.resolution, code)
    findings.settle(frequency=code)
    sums = weights.groupby(days.to_period(code)).sum(skipna=False)
    counts = sums.reindex(complete(sums).index, fill_value=0.0).rename_axis(None)
    first, last = days.min().date(), days.max().date()
    done = f"added up by their {weights.name!r}" if findings.options.count_column else "counted"
    findings.notes.append(
        f"{len(days):,} rows from {first} to {last} were {done} per {FREQUENCIES[code].noun}. "
        "Periods without a row are zero, and the first and last may be incomplete."
    )
    return counts


def _event_frequency(days: pd.DatetimeIndex, resolution: str) -> str:
    if resolution != "D":
        return resolution
    brief = (days.max() - days.min()).days < 365 and days.day.nunique() > 4
    return "D" if brief and len(days) >= _BUSY_EVENT_LIST else "M"


def without_dates(values: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    if findings.options.frequency:
        raise InputError("A frequency needs dates. Choose the date column, or leave the frequency unset.")
    if len(values) > MAX_OBSERVATIONS:
        raise InputError(f"There are {len(values):,} observations; the limit is {MAX_OBSERVATIONS:,}.")
    return values.reset_index(drop=True)


def by_period(values: pd.DataFrame, dates: Dates, findings: Findings) -> pd.DataFrame:
    """A row for every period from the first to the last, at the frequency asked for or found."""
    periods = _periods(dates, findings)
    own = frequency_of(periods)
    if periods.has_duplicates:
        repeated = periods[periods.duplicated()][0]
        remedy = "; or, to add such rows up, set the kind to events and name the count column"
        if findings.options.kind == "covariates":
            remedy = ". Scenarios need their names in a column called Scenario"
        raise InputError(
            f"The {own.noun} {period_label(repeated)} appears more than once, in "
            f"{rows_named(values.index[periods == repeated])}. Remove the duplicate{remedy}."
        )
    code = findings.options.frequency or own.code
    _refuse_splitting(own.code, code)
    findings.settle(frequency=code)
    check_size(min(int(np.ptp(periods.asi8)), MAX_OBSERVATIONS), values.shape[1])
    if not periods.is_monotonic_increasing:
        findings.notes.append("The rows were put in time order.")
    values = values.set_axis(periods.rename(None))
    return complete(values) if code == own.code else _coarsen(values, code, findings)


def _periods(dates: Dates, findings: Findings) -> pd.PeriodIndex:
    days = pd.DatetimeIndex(dates.days)
    wanted = findings.options.frequency
    if dates.resolution in ("W", "Q", "Y") or (dates.resolution == wanted == "M"):
        return days.to_period(dates.resolution)
    try:
        periods = infer_periods(days)
    except InputError:
        if dates.resolution == "M":
            return days.to_period("M")
        if wanted is None and findings.options.kind == "counts" and not days.has_duplicates:
            raise
        periods = days.to_period("D")
    if frequency_of(periods).code == "W" and names_period_end(str(findings.options.date_column)):
        return infer_periods(days - pd.Timedelta(6, "D"))
    # Reports on uneven days, one to each period of the frequency asked for, are those periods' values.
    spread_out = periods.freqstr == "D" and (np.diff(np.sort(periods.asi8)) > 1).all()
    if wanted and spread_out and days.to_period(wanted).is_unique:
        return days.to_period(wanted)
    return periods


def _refuse_splitting(own: str, wanted: str) -> None:
    if FREQUENCIES[wanted].per_year > FREQUENCIES[own].per_year:
        raise InputError(
            f"The data are {FREQUENCIES[own].adjective} and cannot be split into "
            f"{FREQUENCIES[wanted].noun}s. Choose that frequency or a coarser one."
        )


def _coarsen(values: pd.DataFrame, code: str, findings: Findings) -> pd.DataFrame:
    """Counts and exposure are summed over whole periods; covariates are averaged over what there is."""
    own, noun = frequency_of(values.index), FREQUENCIES[code].noun
    coarse = complete(values.groupby(_containing(values.index, code)).mean())
    summed = [name for name in (findings.options.count_column, findings.options.exposure_column) if name]
    if summed:
        fine = pd.period_range(coarse.index[0].start_time, coarse.index[-1].end_time, freq=values.index.freq)
        if own.code == "D" and len(values) > 10 and values.index.day_of_week.max() < 5:
            fine = fine[fine.day_of_week < 5]
            findings.notes.append("The file has no weekends, so weekdays alone make a period complete.")
        coarse[summed] = values[summed].reindex(fine).groupby(_containing(fine, code)).sum(skipna=False)
        if coarse[summed[0]].isna().all():
            raise InputError(
                f"No {noun} has all its {own.noun}s. If absent {own.noun}s mean zero, set the kind to events "
                "and name the count column; otherwise choose a finer frequency."
            )
        findings.notes.append(f"The {own.adjective} counts were summed by {noun}; an incomplete {noun} is missing.")
    if coarse.shape[1] > len(summed):
        findings.notes.append(f"Covariates were averaged by {noun}.")
    return coarse


def _containing(periods: pd.PeriodIndex, code: str) -> pd.PeriodIndex:
    """A week belongs to the period that holds most of its days."""
    middle = periods.asfreq("D", how="start") + (3 if frequency_of(periods).code == "W" else 0)
    return middle.asfreq(code)
