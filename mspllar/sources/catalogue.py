"""The covariates on offer, and loading them from a service, the cache or the offline files."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, reduce
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.sources.downloads import BOND_PREMIUM, GZ_SPREAD, Fetched, cached, fetch_many, service_of, validate_id
from mspllar.sources.downloads.series import by_period, unusual_spacing
from mspllar.sources.periods import frequency_of, period_label


def offline_series(key: str) -> pd.Series:
    """The series for one of the catalogue's offline keys, on a monthly PeriodIndex."""
    if key == "CORE_CPI":
        values = _read("core_cpi/core-cpi.csv.gz", "%m/%d/%Y")["CPILFESL"]
    elif key in ("MARKET_RETURN", "TBILL"):
        factors = _read("frenchdata/frenchdata.csv.gz", "%Y%m")
        # The file has simple returns in percent a month. Log returns can be averaged over longer periods.
        market = 1200 * np.log1p((factors["Mkt-RF"] + factors["RF"]) / 100)
        values = market if key == "MARKET_RETURN" else 12 * factors["RF"]
    else:
        yields = _read("default/default.csv.gz", "%m/%d/%Y")
        baa = yields["BAA"]
        aaa = yields["AAA"]
        values = {"BAA_OFFLINE": baa, "AAA_OFFLINE": aaa, "CREDIT_SPREAD": baa - aaa}[key]
    return values.rename(key)


def _read(file_name: str, date_format: str) -> pd.DataFrame:
    # Importing arch takes well over a second, so it is only located.
    spec = find_spec("arch")
    path = Path(spec.origin).parent / "data" / file_name if spec and spec.origin else None
    if path is None or not path.is_file():
        raise InputError("The offline covariates come with the arch package: run pip install arch.")
    table = pd.read_csv(path, index_col=0)
    return table.set_axis(pd.to_datetime(table.index.astype(str), format=date_format).to_period("M").rename(None))


FILE_PREFIX = "file:"  # keeps a file's columns apart from FRED ids and the model's coefficients
DEFAULT_STOCK_INDEX = "NASDAQCOM"
DISCONTINUED_AFTER_YEARS = 3
UNITED_STATES = "United States"
NETHERLANDS = "Netherlands"
UNITED_KINGDOM = "United Kingdom"


@dataclass(frozen=True)
class Entry:
    """A covariate that can be loaded. `transform` is its default."""

    key: str
    title: str
    unit: str
    transform: str
    note: str = ""
    fred_id: str | None = None
    credit: str = ""
    summary: str = "mean"
    other_id: str | None = None  # at a service other than FRED
    less_id: str | None = None  # a FRED series to subtract
    country: str = UNITED_STATES

    @property
    def downloads(self) -> list[str]:
        """None for an offline series."""
        return list(filter(None, [self.fred_id, self.other_id, self.less_id]))


@dataclass(frozen=True)
class Covariate:
    """A loaded series, untransformed, at its own frequency (or on a RangeIndex if undated).

    `summary` says how finer data become one value a period: "mean", "return" or "volatility".
    """

    key: str
    title: str
    unit: str
    values: pd.Series
    origin: str
    credit: str
    summary: str = "mean"
    note: str = ""


def is_among(covariate: Covariate, others: Mapping[str, Covariate]) -> bool:
    """Whether they hold the same values under its key."""
    return covariate.key in others and others[covariate.key].values.equals(covariate.values)


def _fred(
    key: str, title: str, unit: str, transform: str, source: str = "", note: str = "", fred_id: str = ""
) -> Entry:
    fred_id = fred_id or key
    credit = f"FRED series {fred_id}, Federal Reserve Bank of St. Louis"
    return Entry(key, title, unit, transform, note, fred_id, f"{source}, via {credit}" if source else credit)


def _offline(key: str, title: str, unit: str, transform: str, source: str, note: str = "") -> Entry:
    note = f"{note} Needs no network; ends in late 2018.".strip()
    return Entry(key, title, unit, transform, note, credit=f"{source}, via the arch package")


def _stock(statistic: str, index_id: str = DEFAULT_STOCK_INDEX) -> Entry:
    summary = statistic.removeprefix("STOCK_").lower()
    key = f"{statistic}:{index_id}"
    name = index_id
    note = f"Annualised, from the daily closes of {index_id}."
    if index_id == DEFAULT_STOCK_INDEX:
        key = statistic
        name = "NASDAQ stand-in"
        note += " A stand-in for the paper's S&P 500, of which FRED keeps only ten years."
    title = f"Stock market {summary} ({name})"
    return replace(_fred(key, title, "% a year", "yearly_difference", "", note, index_id), summary=summary)


_BOARD = "Board of Governors of the Federal Reserve System"
_BLS = "US Bureau of Labor Statistics"
_FRENCH = "Kenneth R. French's data library"

_PAPER = (
    _fred("INDPRO", "Industrial production", "index", "yearly_growth", _BOARD),
    _fred("PERMIT", "New housing permits", "thousands a year", "yearly_growth", "US Census Bureau"),
    _fred(
        "PPIFGS",
        "Producer prices: finished goods",
        "index",
        "yearly_growth",
        _BLS,
        note="PPIFGS ended in 2015-12, so its successor WPSFD49207 is used throughout.",
        fred_id="WPSFD49207",
    ),
    _fred("PPIENG", "Producer prices: fuels and energy", "index", "yearly_growth", _BLS),
    _fred("UNRATE", "Unemployment rate", "%", "yearly_difference", _BLS),
    _fred("BAA", "Baa corporate bond yield", "%", "yearly_difference", "Moody's"),
    _fred("FEDFUNDS", "Federal funds rate", "%", "yearly_difference", _BOARD),
    _fred("GS10", "Ten-year Treasury yield", "%", "yearly_difference", _BOARD),
    _stock("STOCK_RETURN"),
    _stock("STOCK_VOLATILITY"),
)
_RECESSION = _fred("USREC", "Recession indicator", "1 in a recession", "level", "NBER")
_REVISED = "The Board revises the whole history each month."
_SPREADS = (
    Entry(
        "EBP",
        "Excess bond premium",
        "percentage points",
        "level",
        f"The part of the GZ spread that expected defaults do not explain. {_REVISED}",
        credit=f"Gilchrist and Zakrajšek, updated by the {_BOARD}",
        other_id=BOND_PREMIUM,
    ),
    Entry(
        "GZ_SPREAD",
        "GZ credit spread",
        "percentage points",
        "level",
        f"The mean spread of US corporate bonds over matching Treasuries. {_REVISED}",
        credit=f"Gilchrist and Zakrajšek, updated by the {_BOARD}",
        other_id=GZ_SPREAD,
    ),
    Entry(
        "BAA_AAA",
        "Credit spread (Baa minus Aaa), up to date",
        "percentage points",
        "level",
        fred_id="BAA",
        credit="Moody's, via FRED series BAA and AAA, Federal Reserve Bank of St. Louis",
        less_id="AAA",
    ),
)
OFFLINE_COPIES = {"BAA": "BAA_OFFLINE", "BAA_AAA": "CREDIT_SPREAD"}
_OFFLINE = (
    _offline("BAA_OFFLINE", "Baa corporate bond yield (offline)", "%", "yearly_difference", "Moody's"),
    _offline("AAA_OFFLINE", "Aaa corporate bond yield (offline)", "%", "yearly_difference", "Moody's"),
    _offline("CREDIT_SPREAD", "Credit spread (Baa minus Aaa)", "percentage points", "level", "Moody's"),
    _offline("CORE_CPI", "Core consumer prices", "index", "yearly_growth", _BLS, "Without food and energy."),
    _offline("MARKET_RETURN", "US stock market return", "% a year", "level", _FRENCH, "Annualised log return."),
    _offline("TBILL", "One-month Treasury bill rate", "% a year", "yearly_difference", _FRENCH),
)
_ABROAD = tuple(
    replace(_fred(key, f"{title}, {country}", unit, transform, source), country=country)
    for key, title, country, unit, transform, source in (
        ("LRHUTTTTNLM156S", "Unemployment rate", NETHERLANDS, "%", "yearly_difference", "OECD"),
        ("IRLTLT01NLM156N", "Ten-year government bond yield", NETHERLANDS, "%", "yearly_difference", "OECD"),
        ("CP0000NLM086NEST", "Consumer prices", NETHERLANDS, "index", "yearly_growth", "Eurostat"),
        ("LRHUTTTTGBM156S", "Unemployment rate", UNITED_KINGDOM, "%", "yearly_difference", "OECD"),
        ("IRLTLT01GBM156N", "Ten-year government bond yield", UNITED_KINGDOM, "%", "yearly_difference", "OECD"),
        ("IRSTCI01GBM156N", "Overnight interest rate", UNITED_KINGDOM, "%", "yearly_difference", "OECD"),
    )
)

CATALOGUE = {entry.key: entry for entry in (*_SPREADS, *_PAPER, _RECESSION, *_OFFLINE, *_ABROAD)}
PAPER_KEYS = tuple(entry.key for entry in _PAPER)
OFFLINE_KEYS = tuple(entry.key for entry in _OFFLINE)


def keys_of(country: str) -> list[str]:
    return [key for key, entry in CATALOGUE.items() if entry.country == country]


def entries_with(words: str) -> list[Entry]:
    """Those of the catalogue that mention every word."""
    texts = {each: f"{each.key} {each.title} {each.note} {each.country}".lower() for each in CATALOGUE.values()}
    return [entry for entry, text in texts.items() if all(word in text for word in words.lower().split())]


def entry_for(key: str) -> Entry:
    """The entry for a catalogue key, a key like "STOCK_RETURN:SP500", or any FRED id, in either case."""
    statistic, separator, index_id = key.partition(":")
    statistic = statistic.strip().upper()
    if separator and statistic in ("STOCK_RETURN", "STOCK_VOLATILITY"):
        return _stock(statistic, validate_id(index_id))
    key = validate_id(key)
    return CATALOGUE.get(key) or _fred(key, key, "", "level")


def load_covariates(
    keys: Iterable[str],
    *,
    api_key: str | None = None,
    refresh: bool = False,
    network: bool = True,
    progress: Callable[[int, int], None] | None = None,
    wait: float | None = None,
) -> tuple[dict[str, Covariate], dict[str, str]]:
    """The covariates that could be loaded, and a reason for each of the rest, under the keys as given.

    With `network=False`, downloaded series come from the cache, however old. After `wait` seconds, a download goes
    on in the background, and a later call takes it up.
    """
    entries: dict[str, Entry] = {}
    problems: dict[str, str] = {}
    for key in keys:
        try:
            entries[key] = entry_for(key)
        except InputError as error:
            problems[key] = str(error)

    ids = [each for entry in entries.values() for each in entry.downloads]
    if network:
        fetched = fetch_many(ids, api_key=api_key, refresh=refresh, progress=progress, wait=wait)
    else:
        fetched = {each: cached(each) or _not_cached(each) for each in ids}

    loaded: dict[str, Covariate] = {}
    for key, entry in entries.items():
        try:
            parts = [fetched[each] for each in entry.downloads]
            loaded[key] = _downloaded(entry, parts) if parts else _from_arch(entry)
        except InputError as error:
            problems[key] = str(error)
    return loaded, problems


def is_offline_original(covariate: Covariate) -> bool:
    """Whether this is the very object that `load_covariates` gives everyone for an offline key."""
    entry = CATALOGUE.get(covariate.key)
    return entry is not None and not entry.downloads and covariate is _from_arch(entry)


@cache
def _from_arch(entry: Entry) -> Covariate:
    values = offline_series(entry.key)
    return Covariate(entry.key, entry.title, entry.unit, values, "offline", entry.credit)


def _not_cached(series_id: str) -> Fetched:
    absent = service_of(series_id).says("It has not been downloaded from {service} yet.")
    return Fetched(series_id, None, "none", problem=absent)


def _downloaded(entry: Entry, parts: list[Fetched]) -> Covariate:
    if failed := [each for each in parts if each.values is None]:
        if entry.key not in OFFLINE_COPIES:
            raise InputError(failed[0].problem)
        copy = _from_arch(CATALOGUE[OFFLINE_COPIES[entry.key]])
        note = f"{failed[0].problem} The offline copy is used, which ends in {copy.values.index[-1]}."
        return replace(copy, key=entry.key, title=entry.title, values=copy.values.rename(entry.key), note=note)

    values = by_period(reduce(operator.sub, [each.values for each in parts])).rename(entry.key)
    notes = [*dict.fromkeys(filter(None, (each.fallback_note for each in parts)))]
    if spacing := unusual_spacing(parts[0].values):
        notes.append(f"The series is {spacing}, so each value stands for several {frequency_of(values.index).noun}s.")
    if parts[0].retrieved and parts[0].retrieved.year - values.index[-1].year > DISCONTINUED_AFTER_YEARS:
        notes.append(f"The series ends in {period_label(values.index[-1])} and may be discontinued.")
    origin = parts[0].provenance
    return Covariate(entry.key, entry.title, entry.unit, values, origin, entry.credit, entry.summary, " ".join(notes))
