"""Count series that need no file: the examples, agencies' current counts, and FRED's series of whole numbers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import NamedTuple

import pandas as pd

from mspllar.errors import InputError
from mspllar.limits import MAX_COUNT
from mspllar.sources.breakdown import Breakdown, of_columns
from mspllar.sources.catalogue import NETHERLANDS, UNITED_KINGDOM
from mspllar.sources.downloads import BANK_FAILURES, Fetched, fetch_many, validate_id
from mspllar.sources.downloads.series import (
    DUTCH_BANKRUPTCIES,
    ENGLISH_INSOLVENCIES,
    PROVISIONAL,
    TOTAL,
    by_period,
    last_month_before,
    unusual_spacing,
)
from mspllar.sources.examples import EXAMPLES
from mspllar.sources.files.grid import listed
from mspllar.sources.files.names import find_name
from mspllar.sources.periods import complete, period_label

FRED_PREFIX = "FRED:"
UPDATED_EXAMPLE = "bank_failures"


class Current(NamedTuple):
    """Counts that an agency publishes every month. They are downloaded, and never bundled."""

    place: str
    noun: str
    country: str  # whose covariates suit it
    credit: str
    series_id: str

    @property
    def title(self) -> str:
        return f"{self.place}: company {self.noun}"


CURRENT = {
    "netherlands": Current(
        "Netherlands",
        "bankruptcies",
        NETHERLANDS,
        "Statistics Netherlands (CBS), table 82242NED, under the licence CC BY 4.0",
        DUTCH_BANKRUPTCIES,
    ),
    "england_wales": Current(
        "England and Wales",
        "insolvencies",
        UNITED_KINGDOM,
        "The Insolvency Service, Company Insolvency Statistics, under the Open Government Licence v3.0",
        ENGLISH_INSOLVENCIES,
    ),
}
NAMED_KEYS = (*EXAMPLES, *CURRENT)


@dataclass(frozen=True, eq=False)
class Counts:
    """What `load_counts` returns. `origin` says when they were downloaded, and `note` why they may be out of date.

    An example's `breakdown.counts` has a column for each sector or state.
    The counts are `provisional` from that period on, if any.
    """

    values: pd.Series
    title: str
    credit: str
    origin: str = ""
    note: str = ""
    breakdown: Breakdown | None = None
    provisional: str = ""


def counts_key(text: str) -> str:
    """The key as `load_counts` spells it, or InputError."""
    if text.upper().startswith(FRED_PREFIX):
        return FRED_PREFIX + validate_id(text[len(FRED_PREFIX) :])
    if not is_counts_key(text):
        raise InputError(f"The counts on offer are {listed(NAMED_KEYS)}, and a FRED series is {FRED_PREFIX}ID.")
    return text


def whole_of(key: str) -> str:
    """The key of the total, for that of one of its parts."""
    return key.partition("/")[0]


def is_counts_key(text: str) -> bool:
    return whole_of(text) in NAMED_KEYS or text.upper().startswith(FRED_PREFIX)


def _part(total: Counts, name: str) -> Counts:
    assert total.breakdown is not None
    name = find_name(name, total.breakdown.counts.columns, total.breakdown.grouping)
    values = total.breakdown.counts[name].rename(total.values.name)
    return replace(total, values=values, title=f"{total.title}: {name}", breakdown=None)


def load_counts(key: str, *, api_key: str | None = None, refresh: bool = False, wait: float | None = None) -> Counts:
    """A count series, as far as it is known today.

    Parameters
    ----------
    key : str
        "defaults"; "bank_failures", which the FDIC's records continue as far as they go; "netherlands";
        "england_wales"; or "FRED:" followed by the id of a series of whole numbers. A key such as
        "defaults/Manufacturing" gives one part of a total.
    api_key : str, optional
        As for `load_covariates`.
    refresh : bool, default False
        As for `load_covariates`.
    wait : float, optional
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
    whole, _, part = key.partition("/")
    if part:
        return _part(load_counts(whole, refresh=refresh, wait=wait), part)

    def fetched(series_id: str) -> Fetched:
        return fetch_many([series_id], api_key=api_key, refresh=refresh, wait=wait)[series_id]

    if key in CURRENT:
        return _from_agency(CURRENT[key], fetched(CURRENT[key].series_id))
    if key not in EXAMPLES:
        return _from_fred(fetched(key.removeprefix(FRED_PREFIX)))
    example = EXAMPLES[key]
    bundled = Counts(example.load(), example.title, example.credit, breakdown=example.breakdown())
    return _continued(bundled, example.parts(), fetched(BANK_FAILURES)) if key == UPDATED_EXAMPLE else bundled


def _continued(bundled: Counts, states: pd.DataFrame, fetched: Fetched) -> Counts:
    """The bundled months stay as they are, so that a link to them keeps its numbers."""
    last = states.index[-1]
    if fetched.values is None:
        return replace(bundled, note=f"{fetched.problem} The bundled series is used, which ends in {last}.")
    later = fetched.values.to_period("M")[last + 1 :]
    states = pd.concat([states, later.loc[:, later.sum() > 0]]).fillna(0.0).rename_axis(states.index.name)
    note = fetched.fallback_note
    end = states.index[-1]
    if not note and end < last_month_before(datetime.now(UTC)):
        note = f"The FDIC's records cover only the months up to {end}, so the series ends there."
    values = states.sum(axis=1).rename(bundled.values.name)
    return Counts(values, bundled.title, bundled.credit, fetched.provenance, note, of_columns("state", states))


def _from_agency(current: Current, fetched: Fetched) -> Counts:
    if fetched.values is None:
        raise InputError(f"The {current.noun} for {current.place} are not here. {fetched.problem}")
    table = fetched.values.to_period("M")
    parts = table.drop(columns=[TOTAL, PROVISIONAL])
    adds_up = len(parts.columns) and parts.sum(axis=1).equals(table[TOTAL])
    first_provisional = next(map(period_label, table.index[table[PROVISIONAL] > 0]), "")
    return Counts(
        table[TOTAL].rename(current.noun),
        current.title,
        current.credit,
        fetched.provenance,
        fetched.fallback_note,
        of_columns("procedure", parts) if adds_up else None,
        first_provisional,
    )


def _from_fred(fetched: Fetched) -> Counts:
    series_id = fetched.id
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
