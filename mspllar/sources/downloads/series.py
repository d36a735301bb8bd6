"""The services, their limits, the ids of their series, and what asking for one gives."""

import os
import re
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.sources.periods import complete, infer_periods
from mspllar.text import capitalised


class Pace:
    def __init__(self, seconds_apart: float) -> None:
        self.seconds_apart = seconds_apart
        self._lock = threading.Lock()
        self._next = 0.0

    def wait_for_turn(self, deadline: float) -> bool:
        """False, at once and with no turn taken, if there is none before `time.monotonic()` reaches the deadline."""
        with self._lock:
            turn = max(self._next, time.monotonic())
            if turn >= deadline:
                return False
            self._next = turn + self.seconds_apart
        time.sleep(max(turn - time.monotonic(), 0))
        return True


# FRED's API allows two requests a second. The margin is for those that the network bunches up.
FRED_API = Pace(0.55)


# In a message, {service} stands for the service's name.
TOO_SLOW = "{service} did not answer in time."
IN_THE_BACKGROUND = "The download goes on in the background."
UNDER_WAY = f"{{service}} is slow to answer. {IN_THE_BACKGROUND}"
DROPPED = "{service} dropped the connection, each time that it was tried."
CUT_OFF = "{service}'s reply was cut off."
NOT_DATA = "{service}'s reply was not a data series. A proxy or a maintenance page may be in the way."
EMPTY = "{service} has no values for this series."

# FRED's terms ask for these words, and for a link to the terms.
FRED_NOTICE = (
    "This product uses the FRED® API but is not endorsed or certified by the Federal Reserve Bank of St. Louis."
)
FRED_TERMS = "https://fred.stlouisfed.org/docs/api/terms_of_use.html"


@dataclass(frozen=True)
class Service:
    name: str
    variable: str  # the environment variable that points it elsewhere

    def url(self, host: str, path: str) -> str:
        """FRED's variable serves for every service that has none set, so that one stand-in catches all requests."""
        base = os.environ.get(self.variable, "").strip() or os.environ.get(FRED.variable, "").strip()
        return (base or f"https://{host}").rstrip("/") + path

    def says(self, message: str) -> str:
        return capitalised(message.replace("{service}", self.name))


FRED = Service("FRED", "MSPLLAR_FRED_URL")
BOARD = Service("the Federal Reserve Board", "MSPLLAR_BOARD_URL")
FDIC = Service("the FDIC", "MSPLLAR_FDIC_URL")
CBS = Service("Statistics Netherlands", "MSPLLAR_CBS_URL")
GOV_UK = Service("GOV.UK", "MSPLLAR_GOV_UK_URL")

_BEHIND_UTC = timedelta(hours=10)  # a month is over when it is over in Hawaii

# No FRED id has a hyphen.
BOND_PREMIUM = "board-ebp"
GZ_SPREAD = "board-gz_spread"
BANK_FAILURES = "fdic-failures-by-state"  # its values are a table, with a column for each state
# These are tables too: the total, 1 if that is provisional, and then any parts.
DUTCH_BANKRUPTCIES = "cbs-company-bankruptcies"
ENGLISH_INSOLVENCIES = "insolvency-service-companies"
TOTAL = "total"
PROVISIONAL = "provisional"
_OTHERS = {
    BOND_PREMIUM: BOARD,
    GZ_SPREAD: BOARD,
    BANK_FAILURES: FDIC,
    DUTCH_BANKRUPTCIES: CBS,
    ENGLISH_INSOLVENCIES: GOV_UK,
}


@dataclass(frozen=True)
class Fetched:
    """One series. `problem` says why the download failed; `values` is then the cached copy or None."""

    id: str
    values: pd.Series | None
    origin: str  # a service's name, "cache" or "none"
    retrieved: datetime | None = None
    problem: str | None = None

    @property
    def provenance(self) -> str:
        day = f"{self.retrieved:%Y-%m-%d}"
        return f"cache of {day}" if self.origin == "cache" else f"{self.origin}, {day}"

    @property
    def fallback_note(self) -> str:
        return f"{self.problem} The cached copy of {self.retrieved:%Y-%m-%d} is used." if self.problem else ""


class Listing(NamedTuple):
    """What FRED says of a series, under its own names."""

    id: str
    title: str
    units: str
    frequency: str
    observation_start: str
    observation_end: str

    @property
    def details(self) -> str:
        return f"{self.units}; {self.frequency.lower()}, {self.observation_start[:4]} to {self.observation_end[:4]}"


def last_month_before(moment: datetime) -> pd.Period:
    """The last that was over by then."""
    return pd.Period(f"{moment.astimezone(UTC) - _BEHIND_UTC:%Y-%m}", "M") - 1


def service_of(series_id: str) -> Service:
    return _OTHERS.get(series_id, FRED)


def any_id(text: str) -> str:
    """A valid id of any service."""
    return text if text in _OTHERS else validate_id(text)


def validate_id(text: str) -> str:
    """A FRED id in upper case, safe to put in a URL or a file name."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_]{0,63}", text.strip()):
        raise InputError(
            "That is not a FRED id. An id has up to 64 letters, digits and underscores, like UNRATE or DGS10."
        )
    return text.strip().upper()


def observations(series_id: str, dates: object, values: object) -> pd.Series:
    """Dates and values as a series, or ValueError where they could not be a service's."""
    index = pd.DatetimeIndex(pd.to_datetime(dates, format="%Y-%m-%d")).as_unit("us").rename(None)
    series = pd.Series(np.asarray(values, dtype=float), index=index, name=series_id)
    if not (index.is_monotonic_increasing and index.is_unique) or np.isinf(series).any():
        raise ValueError("dates out of order, or infinite values")
    return series


def observations_by_name(dates: object, columns: Mapping[str, object]) -> pd.DataFrame:
    return pd.DataFrame({name: observations(name, dates, values) for name, values in columns.items()})


def monthly_counts(table: pd.DataFrame) -> pd.DataFrame:
    """A table by month as observations, or ValueError unless it holds counts for an unbroken run of months."""
    table = table.sort_index().astype(float)
    months = pd.PeriodIndex(table.index, freq="M")
    if (np.diff(months.asi8) != 1).any() or (table < 0).any(axis=None) or (table % 1 > 0).any(axis=None):
        raise ValueError("not monthly counts")
    return observations_by_name(months.to_timestamp(), dict(table.items()))


_DAYS_A_YEAR = 365.25


def unusual_spacing(values: pd.Series) -> str:
    """Such as "fortnightly", for a series on none of our frequencies; otherwise empty."""
    gaps = np.diff(values.index.to_period("D").asi8)
    if not len(gaps):
        return ""
    usual = np.median(gaps)
    if usual == 14 and gaps.min() > 7:
        return "fortnightly"
    if 180 <= usual <= 185 and gaps.min() > 100:
        return "half-yearly"
    return f"{usual / _DAYS_A_YEAR:.0f}-yearly" if gaps.min() > 1.5 * _DAYS_A_YEAR else ""


def _repeated(values: pd.Series, spacing: str) -> pd.Series:
    """On the next finer frequency."""
    if spacing == "fortnightly":
        weeks = (values.index - pd.Timedelta(3, "D")).to_period(f"W-{values.index[-1].day_name()[:3].upper()}")
        return complete(pd.concat([values.set_axis(weeks - 1), values.set_axis(weeks)]).groupby(level=0).last())
    periods = values.index.to_period("Q" if spacing == "half-yearly" else "Y")
    length = int(np.median(np.diff(periods.asi8)))
    span = pd.period_range(periods[0], periods[-1] + (1 if spacing == "half-yearly" else 0))
    return values.set_axis(periods).reindex(span, method="ffill", limit=length - 1)


def _own_periods(dates: pd.DatetimeIndex) -> pd.PeriodIndex:
    try:
        return infer_periods(dates, week_ends=True)
    except InputError:
        raise InputError("Its dates are too few, or fit no calendar. Choose another series.") from None


def by_period(values: pd.Series) -> pd.Series:
    """From its first value to its last."""
    spacing = unusual_spacing(values)
    values = _repeated(values, spacing) if spacing else values.set_axis(_own_periods(values.index))
    return values.loc[values.first_valid_index() : values.last_valid_index()]
