"""When a file's counts begin and end. A period that they cover only in part is left out."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import pdtr

from mspllar.errors import AmbiguousFileError, InputError
from mspllar.sources.anomalies import shortfall_at_end
from mspllar.sources.breakdown import Breakdown
from mspllar.sources.files.grid import listed
from mspllar.sources.files.options import Findings, ReadOptions
from mspllar.sources.periods import complete, frequency_of, period_label, runs_of
from mspllar.text import amount, plural

_DAY = pd.Timedelta(1, "D")
_RECENT_DAYS, _RECENT_PERIODS = 60, 12  # with an event; they give a list's pace
_USUAL_SILENCE = 0.99  # the quantile past which a silence means that the list has stopped
_LEAST_UNCOVERED = 0.1  # of a period; less is within a count's own noise
_LOW_FIRST_COUNT = 0.05  # a probability
_FEWEST_SILENT, _FEWEST_MISSED, _LONGER_SILENCE = 3, 20, 5  # periods; events; times any later run of zeros


def _period(option: str, text: str) -> pd.Period:
    """The year must come first, since 01/02/2024 has two meanings."""
    with suppress(ValueError, OverflowError):
        if text[:4].isdecimal():
            return pd.Period(text.removesuffix(" 00:00:00"))
    raise InputError(f"{option} must be a date such as 2024-11-30, or a month such as 2024-11, not {text!r}.")


def _first_day(options: ReadOptions) -> pd.Timestamp | None:
    return None if options.since is None else _period("since", options.since).start_time.normalize()


def _last_day(options: ReadOptions) -> pd.Timestamp | None:
    return None if options.as_of is None else _period("as_of", options.as_of).end_time.normalize()


def _end_of(index: pd.Index, position: int) -> str:
    """As `as_of` takes it. Undated periods are counted from 1."""
    period = index[position]
    return str(period.end_time.date()) if isinstance(period, pd.Period) else str(period + 1)


def _covered(index: pd.Index, options: ReadOptions) -> np.ndarray:
    if isinstance(index, pd.PeriodIndex):
        first = _first_day(options)
        last = _last_day(options)
        starts = index.start_time
        ends = index.end_time.normalize()
        covered = (starts >= (first or starts[0])) & (ends <= (last or ends[-1]))
    elif all(each.isdecimal() for each in (options.since or "1", options.as_of or "1")):
        covered = (index + 1 >= int(options.since or 1)) & (index + 1 <= int(options.as_of or len(index)))
    else:
        raise InputError("These counts have no dates, so since and as_of are numbers of periods, counted from 1.")
    if not covered.any():
        raise InputError(f"No whole {frequency_of(index).noun} lies in the span that since and as_of give.")
    return np.asarray(covered)


def _has_stopped(days: np.ndarray, period_ends: np.ndarray) -> bool:
    """Whether the silence after the last event is longer than the list's own. Both are numbers of days, in order."""
    every_day = np.arange(np.unique(days)[-_RECENT_DAYS:][0], days[-1] + 1)
    by_chance = -np.log1p(-_USUAL_SILENCE) * len(every_day) / (days >= every_day[0]).sum()

    def silences(until: np.ndarray) -> np.ndarray:
        return until - days[np.searchsorted(days, until, "right") - 1]

    # Some lists are always quiet as a period ends.
    at_ends = silences(period_ends[-1 - _RECENT_PERIODS : -1])
    usual = max(np.quantile(silences(every_day), _USUAL_SILENCE), np.median(at_ends), by_chance)
    return bool(period_ends[-1] - days[-1] > max(usual, _LEAST_UNCOVERED * (period_ends[-1] - period_ends[-2])))


def _numbers(days: pd.DatetimeIndex) -> np.ndarray:
    return np.sort(days.to_period("D").asi8)


def _infer_ends(days: pd.DatetimeIndex, span: pd.PeriodIndex, findings: Findings) -> None:
    options = findings.options
    noun = frequency_of(span).noun
    if options.since is None and _has_stopped(-_numbers(days)[::-1], -_numbers(span.start_time)[::-1]):
        findings.settle(since=days.min().date())
        findings.notes.append(
            f"The list seems to begin on {days.min().date()}, so the unfinished {noun} {period_label(span[0])} was "
            "left out. If it began earlier, set since."
        )
    if options.as_of is None and _has_stopped(_numbers(days), _numbers(span.end_time)):
        findings.settle(as_of=days.max().date())
        findings.notes.append(
            f"The list seems to end on {days.max().date()}, so the unfinished {noun} {period_label(span[-1])} was "
            "left out. If it runs later, set as_of."
        )


def of_events(days: pd.DatetimeIndex | None, periods: pd.PeriodIndex, findings: Findings) -> pd.PeriodIndex:
    """The whole periods that a list covers, quiet ones included. `days` is None if rows are dated by their period."""
    span = complete(pd.Series(0, periods.unique())).index
    if days is not None and len(span) > 2:
        _infer_ends(days, span, findings)
    given = [day.to_period(span.freq) for day in (_first_day(findings.options), _last_day(findings.options)) if day]
    span = complete(pd.Series(0, span.append(pd.PeriodIndex(given, freq=span.freq)).unique())).index
    return span[_covered(span, findings.options)]


def whole_periods(values: pd.DataFrame, count: str, findings: Findings) -> pd.DataFrame:
    """Also cuts the parts."""
    last = values[count].last_valid_index()
    now = pd.Timestamp.now()
    is_running = isinstance(last, pd.Period) and last.start_time <= now <= last.end_time and len(values) > 1
    if findings.options.as_of is None and is_running:
        findings.settle(as_of=(now - _DAY).date())
        findings.notes.append(f"{period_label(last)} has not ended yet, so it was left out.")
    covered = _covered(values.index, findings.options)
    values = values[covered]
    findings.parts = findings.parts and findings.parts.mapped(lambda table: table.reindex(values.index))
    return values


def _first_recorded(counts: pd.Series) -> int:
    """The position from which a series was recorded: later than 0 if it goes at once from none to its usual level."""
    start = int((counts > 0).argmax())
    later = counts.iloc[start:].dropna().to_numpy()
    usual = np.median(later)
    zero_runs = np.diff(runs_of(later == 0))
    is_long = start >= max(_FEWEST_SILENT, _LONGER_SILENCE * zero_runs.max(initial=0))
    if not (is_long and start * usual >= _FEWEST_MISSED and len(later) > 6 and later[1:4].mean() > usual / 2):
        return 0
    is_first_in_part = pdtr(later[0], later[1:7].mean()) < _LOW_FIRST_COUNT
    return start + int(is_first_in_part)


def with_own_starts(parts: Breakdown, findings: Findings) -> Breakdown:
    """An exposure would show when a series began. Without one, its counts must."""
    counts = parts.counts.copy()
    for name in counts.columns[counts.sum() > 0] if parts.exposure is None else []:
        if start := _first_recorded(counts[name]):
            counts.loc[counts.index[:start], name] = np.nan
            findings.notes.append(f"{name} is first recorded in {period_label(counts.index[start])}, not zero before.")
    return replace(parts, counts=counts)


def question_of_the_end(
    counts: pd.Series, exposure: pd.Series | None, parts: Breakdown | None
) -> AmbiguousFileError | None:
    """If the latest counts, or those of a part, are too low to believe."""
    found = shortfall_at_end(counts, exposure)
    whose = "The"
    for name in parts.counts if parts and not found else []:
        assert parts is not None
        sizes = None if parts.exposure is None else parts.exposure[name]
        if found := shortfall_at_end(parts.counts[name], sizes, among=parts.counts.shape[1]):
            whose = f"In {listed([name])}, the"
            break
    if found is None:
        return None
    index = counts.index
    noun = frequency_of(counts.index).noun
    first = index.get_loc(found.first)
    last = index.get_loc(counts.last_valid_index())
    periods = f"{noun} has" if first == last else f"{plural(last - first + 1, noun)} have"
    return AmbiguousFileError(
        f"{whose} last {periods} a count of {amount(found.seen)}, where about {amount(found.expected)} would be usual. "
        "Is that complete?",
        "as_of",
        {
            _end_of(index, first - 1): f"No: it is not yet reported, so end in {period_label(index[first - 1])}",
            _end_of(index, last): "Yes: the counts really fell",
        },
    )
