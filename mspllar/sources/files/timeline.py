"""Putting rows on a regular calendar."""

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.limits import MAX_OBSERVATIONS
from mspllar.sources.files.dates import Dates
from mspllar.sources.files.grid import check_size, listed, rows_named
from mspllar.sources.files.names import is_time_at_risk, names_period_end
from mspllar.sources.files.options import Findings
from mspllar.sources.periods import (
    FREQUENCIES,
    Data,
    complete,
    every_day,
    frequency_of,
    infer_periods,
    period_label,
    weekdays_of,
)

_BUSY_EVENT_LIST = 100
_FEWEST_SPACED_DATES = 4
_FILLED = 0.8  # of the weeks; banks fail on Fridays, but not on most


def _own_spacing(dates: Dates, findings: Findings) -> pd.PeriodIndex | None:
    """The periods of rows that are dated by a day, but only by one day of each week, month, quarter or year."""
    days = pd.DatetimeIndex(dates.days)
    distinct = days.unique()
    if dates.resolution not in "DM" or len(distinct) < _FEWEST_SPACED_DATES:
        return None
    try:
        periods = _inferred(days, findings)
    except InputError:
        return None
    code = frequency_of(periods).code
    filled = len(distinct) / (np.ptp(periods.asi8) + 1)
    on_one_day = distinct.day.nunique() == 1 or (distinct.days_in_month - distinct.day < 4).all()
    spaced = filled >= _FILLED if code == "W" else code in ("M", "Q", "Y") and on_one_day
    return periods if spaced else None


def own_days(dates: Dates, findings: Findings) -> pd.DatetimeIndex | None:
    """The day of each event, unless it is dated only by the period that it is counted in."""
    is_by_day = dates.resolution == "D" and _own_spacing(dates, findings) is None
    return pd.DatetimeIndex(dates.days) if is_by_day and findings.options.frequency not in ("D", "B") else None


def event_periods(dates: Dates, findings: Findings) -> pd.PeriodIndex:
    """The period that each row is counted in. It is never finer than the dates, which would invent zeros."""
    days = pd.DatetimeIndex(dates.days)
    spaced = _own_spacing(dates, findings)
    own = dates.resolution if spaced is None else frequency_of(spaced).code
    code = findings.options.frequency or (own if own != "D" else _event_frequency(days))
    refuse_splitting(own, code)
    findings.settle(frequency=code)
    if code == own == "W":
        return _weeks(days) if spaced is None else spaced
    if code == "B" and (days.day_of_week > 4).any():
        raise _weekend_error(days[days.day_of_week > 4][0].date())
    return days.to_period("D" if code == "B" else code)


def _event_frequency(days: pd.DatetimeIndex) -> str:
    brief = (days.max() - days.min()).days < 365 and days.day.nunique() > 4
    return "D" if brief and len(days) >= _BUSY_EVENT_LIST else "M"


def _weekend_error(day: object) -> InputError:
    return InputError(f"{day} is at a weekend, so the data are not for business days. Choose days instead.")


def on_calendar(values: Data, code: str | None) -> Data:
    """Daily data with or without their weekends, as `code` asks."""
    return values if code not in ("D", "B") else every_day(values) if code == "D" else weekdays_of(every_day(values))


def without_dates(values: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    if findings.options.frequency:
        raise InputError("A frequency needs dates. Choose the date column, or leave the frequency unset.")
    if len(values) > MAX_OBSERVATIONS:
        raise InputError(f"There are {len(values):,} observations; the limit is {MAX_OBSERVATIONS:,}.")
    return values.reset_index(drop=True)


def by_period(values: pd.DataFrame, dates: Dates, findings: Findings) -> pd.DataFrame:
    """A row for every period from the first to the last, at the file's own frequency."""
    periods = _periods(dates, findings)
    options = findings.options
    own = frequency_of(periods)
    if periods.has_duplicates:
        repeated = periods[periods.duplicated()][0]
        rows = values[periods == repeated]
        remedy = "; or, if they are parts of one count, set the kind to events and name the count column"
        if options.kind == "covariates":
            remedy = ". Scenarios need their names in a column called Scenario"
        elif len(rows.drop_duplicates()) == 1:
            remedy = ""
        raise InputError(
            f"The {own.noun} {period_label(repeated)} appears more than once, in {rows_named(rows.index)}. "
            f"Remove the duplicate{remedy}."
        )
    check_size(min(int(np.ptp(periods.asi8)), MAX_OBSERVATIONS), values.shape[1])
    if not periods.is_monotonic_increasing:
        findings.notes.append("The rows were put in time order.")
    values = complete(values.set_axis(periods.rename(None)))
    if findings.absent_is_zero and findings.count_name and not options.cumulative:
        values.loc[~values.index.isin(periods), findings.count_name] = 0.0
    return values


def at_chosen_frequency(values: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    own = frequency_of(values.index).code
    count = findings.count_name
    # A covariate keeps its weekends, so that it also suits counts that have them.
    code = findings.options.frequency or ("D" if own == "B" and not count else own)
    findings.settle(frequency=code)
    if {own, code} <= {"D", "B"}:
        if (
            code == "B"
            and count
            and len(open_days := values.index[(values.index.day_of_week > 4) & (values[count] > 0)])
        ):
            raise _weekend_error(open_days[0])
        return on_calendar(values, code)
    refuse_splitting(own, code)
    return values if code == own else _coarsen(values, code, findings)


def _weeks(first_days: pd.DatetimeIndex) -> pd.PeriodIndex:
    return first_days.to_period("W-SAT" if first_days[0].day_name() == "Sunday" else "W-SUN")


def _inferred(days: pd.DatetimeIndex, findings: Findings) -> pd.PeriodIndex:
    return infer_periods(days, week_ends=names_period_end(str(findings.options.date_column)))


def _periods(dates: Dates, findings: Findings) -> pd.PeriodIndex:
    days = pd.DatetimeIndex(dates.days)
    wanted = findings.options.frequency
    if dates.resolution == "W":
        return _weeks(days)
    if dates.resolution in ("Q", "Y") or (dates.resolution == wanted == "M"):
        return days.to_period(dates.resolution)
    try:
        periods = _inferred(days, findings)
    except InputError:
        if dates.resolution == "M":
            return days.to_period("M")
        if wanted is None and findings.options.kind == "counts" and not days.has_duplicates:
            raise
        periods = days.to_period("D")
    # Reports on uneven days, one to each period of the frequency asked for, are those periods' values.
    spread_out = periods.freqstr == "D" and (np.diff(np.sort(periods.asi8)) > 1).all()
    if wanted and wanted != "B" and spread_out and days.to_period(wanted).is_unique:
        return days.to_period(wanted)
    return periods


def refuse_splitting(own: str, wanted: str) -> None:
    if FREQUENCIES[wanted].per_year > FREQUENCIES[own].per_year:
        raise InputError(
            f"The data are {FREQUENCIES[own].adjective} and cannot be split into "
            f"{FREQUENCIES[wanted].noun}s. Choose that frequency or a coarser one."
        )


def _coarsen(values: pd.DataFrame, code: str, findings: Findings) -> pd.DataFrame:
    """Counts are summed over whole periods, and so is time at risk. A stock and the covariates are averaged."""
    own = frequency_of(values.index)
    noun = FREQUENCIES[code].noun
    coarse = complete(values.groupby(_containing(values.index, code)).mean())
    exposure = findings.options.exposure_column or ""
    summed = [name for name in (findings.count_name, exposure if is_time_at_risk(exposure) else "") if name]
    if summed:
        fine = pd.period_range(coarse.index[0].start_time, coarse.index[-1].end_time, freq=values.index.freq)
        if own.code == "B":
            fine = fine[fine.day_of_week < 5]
            findings.notes.append("The file has no weekends, so weekdays alone make a period complete.")
        coarse[summed] = values[summed].reindex(fine).groupby(_containing(fine, code)).sum(skipna=False)
        if coarse[summed[0]].isna().all():
            raise InputError(
                f"No {noun} has all its {own.noun}s. If absent {own.noun}s had no events, read blanks as "
                "zero; otherwise choose a finer frequency."
            )
        findings.notes.append(f"The {own.adjective} counts were summed by {noun}; an incomplete {noun} is missing.")
    if averaged := [name for name in coarse if name not in summed]:
        findings.notes.append(f"Averaged by {noun}: {listed(averaged)}.")
    return coarse


def _containing(periods: pd.PeriodIndex, code: str) -> pd.PeriodIndex:
    """A week belongs to the period that holds most of its days."""
    middle = periods.asfreq("D", how="start") + (3 if frequency_of(periods).code == "W" else 0)
    return middle.asfreq(code)
