"""Count series that need no file: the examples, brought up to date, and FRED's series of whole numbers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import UTC, datetime

import pandas as pd

from mspllar.errors import InputError
from mspllar.limits import MAX_COUNT
from mspllar.sources.breakdown import Breakdown, of_columns
from mspllar.sources.downloads import BANK_FAILURES, FAILURES_BY_STATE, cached, fetch_many, validate_id
from mspllar.sources.downloads.dating import by_period, unusual_spacing
from mspllar.sources.downloads.series import last_month_before
from mspllar.sources.examples import EXAMPLES
from mspllar.sources.frequency import period_label
from mspllar.sources.periods import complete
from mspllar.text import plural

FRED_PREFIX = "FRED:"
UPDATED_EXAMPLE = "bank_failures"


@dataclass(frozen=True, eq=False)
class Counts:
    """What `load_counts` returns. `origin` says when they were downloaded, and `note` why they may be out of date."""

    values: pd.Series
    title: str
    credit: str
    origin: str = ""
    note: str = ""


def counts_key(text: str) -> str:
    """The key as `load_counts` spells it, or InputError."""
    if text.upper().startswith(FRED_PREFIX):
        return FRED_PREFIX + validate_id(text[len(FRED_PREFIX) :])
    if text not in EXAMPLES:
        raise InputError(f"The examples are {' and '.join(EXAMPLES)}, and a FRED series is {FRED_PREFIX}ID.")
    return text


def load_counts(key: str, *, api_key: str | None = None, refresh: bool = False) -> Counts:
    """A count series, as far as it is known today.

    Parameters
    ----------
    key : str
        "defaults"; "bank_failures", which the FDIC's records continue as far as they go; or "FRED:" followed by the id
        of a series of whole numbers.
    api_key : str, optional
        As for `load_covariates`.
    refresh : bool, default False
        As for `load_covariates`.

    Returns
    -------
    Counts
        Its `values` are the series. Without a network the bank failures are the bundled ones, and their `note` says so.

    Examples
    --------
    >>> str(load_counts("defaults").values.index[-1])
    '2022-12'
    """
    key = counts_key(key)
    if key not in EXAMPLES:
        return _from_fred(key.removeprefix(FRED_PREFIX), api_key, refresh)
    example = EXAMPLES[key]
    bundled = example.load()
    if key != UPDATED_EXAMPLE:
        return Counts(bundled, example.title, example.credit)
    fetched = fetch_many([BANK_FAILURES], refresh=refresh)[BANK_FAILURES]
    if fetched.values is None:
        note = f"{fetched.problem} The bundled series is used, which ends in {bundled.index[-1]}."
        return Counts(bundled, example.title, example.credit, note=note)
    # The bundled months stay as they are, so that a link to them keeps its numbers.
    later = fetched.values.to_period("M")[bundled.index[-1] + 1 :]
    values = complete(pd.concat([bundled, later]).rename(bundled.name).rename_axis(bundled.index.name))
    note, end = fetched.fallback_note, values.index[-1]
    if not note and end < last_month_before(datetime.now(UTC)):
        note = f"The FDIC's records cover only the months up to {end}, so the series ends there."
    return Counts(values, example.title, example.credit, fetched.provenance, note)


def failures_by_state(total: pd.Series) -> Breakdown:
    """For the months of the bank failures' `total`, as far as the FDIC's records go."""
    earlier = cached(FAILURES_BY_STATE)
    known = None if earlier is None else earlier.values
    is_behind = known is not None and known.index[-1] < total.index[-1].start_time
    fetched = fetch_many([FAILURES_BY_STATE], refresh=is_behind)[FAILURES_BY_STATE]
    if fetched.values is None:
        raise InputError(f"The failures by state must be downloaded. {fetched.problem}")
    table = fetched.values.to_period("M").reindex(total.index)
    states = of_columns("state", table.loc[:, table.sum() > 0])
    apart = int((table.sum(axis=1, skipna=False) != total).sum())
    mismatch = f"In {plural(apart, 'month')} the FDIC's records by state do not add up to the total." * bool(apart)
    return replace(states, note=" ".join(filter(None, [states.note, fetched.fallback_note, mismatch])))


def _from_fred(series_id: str, api_key: str | None, refresh: bool) -> Counts:
    fetched = fetch_many([series_id], api_key=api_key, refresh=refresh)[series_id]
    if fetched.values is None:
        raise InputError(f"{series_id}: {fetched.problem}")
    if spacing := unusual_spacing(fetched.values):
        raise InputError(f"{series_id} is {spacing}, which counts cannot be. It can still be a covariate.")
    values = complete(by_period(fetched.values)).rename("events")
    if len(wrong := values[(values < 0) | (values > MAX_COUNT) | (values % 1 > 0)]):
        raise InputError(
            f"{series_id} is not a series of counts: it is {wrong.iloc[0]:.15g} in {period_label(wrong.index[0])}. "
            "Counts are whole numbers that are never negative. It can still be a covariate."
        )
    credit = f"FRED series {series_id}, Federal Reserve Bank of St. Louis"
    return Counts(values, f"{series_id} (FRED)", credit, fetched.provenance, fetched.fallback_note)
