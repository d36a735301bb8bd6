"""What the names of columns and months mean."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

import pandas as pd

from mspllar.errors import InputError
from mspllar.sources.files.wording import listed


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_UNIT_WORDS = {
    "Y": _set("year yr yyyy jahr annee ano anno jaar ar aar"),
    "Q": _set("quarter qtr quartal trimestre kwartaal kvartal"),
    "M": _set("month mon mo mm monat mois mes mese maand maned manad"),
    "W": _set("week wk epiweek yearweek woche kw kalenderwoche semaine semana settimana uke vecka uge"),
    "D": _set("day dd tag jour dia giorno dag"),
    "cycle": _set("period periode periodo"),
}
_QUALIFIERS = _set("iso epi mmwr calendar fiscal report reporting of the no nr num number name filed")
DATE_WORDS = _set("date datum dato fecha datetime timestamp")
_TIME_WORDS = DATE_WORDS.union(*_UNIT_WORDS.values(), _set("time data yyyymm yyyymmdd yearmonth ym ds created"))
_END_WORDS = _set("end ending ended")
EVENT_WORDS = _set("filed filing event occurred occurrence onset incident default failure fail")
_COUNT_WORDS = _set(
    "count counts n y defaults cases failures events bankruptcies insolvencies incidents deaths claims "
    "anzahl falle ausfalle insolvenzen antall antal aantal nombre casos"
)
_EXPOSURE = re.compile(r"exposures?|(\w+ ){0,3}at ?risk|person (years|time)")

_MONTHS = (
    "january januar janvier enero gennaio janeiro januari janner",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}


def plain(text: str) -> str:
    """Lower case without accents."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)))
    return text.lower()


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """'DateFiled', 'date_filed' and 'Date filed' all give ('date', 'filed')."""
    return tuple(re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))


def calendar_unit(name: str) -> str | None:
    """'Y', 'Q', 'M', 'W', 'D' or 'cycle' for a name such as 'ISO week'; 'year_week' goes by its last part."""
    parts = [word for word in words(name) if word not in _QUALIFIERS]
    if not parts or not _TIME_WORDS.issuperset(parts):
        return None
    named = [unit for unit, unit_words in _UNIT_WORDS.items() if unit_words.intersection(parts)]
    return named[-1] if named else None


def is_time_name(name: str) -> bool:
    parts = set(words(name)) - _QUALIFIERS - _END_WORDS - {"start", "beginning", "at", "on"}
    return bool(parts) and (parts <= _TIME_WORDS or bool(parts & DATE_WORDS))


def names_period_end(name: str) -> bool:
    return not _END_WORDS.isdisjoint(words(name))


def is_count_name(name: str) -> bool:
    return " ".join(words(name)) in _COUNT_WORDS


def mentions_count(name: str) -> bool:
    return is_count_name(name) or any(len(word) > 1 and word in _COUNT_WORDS for word in words(name))


def is_exposure_name(name: str) -> bool:
    return bool(_EXPOSURE.fullmatch(" ".join(words(name)))) and "value" not in words(name)


def as_labels(cells: pd.Series) -> pd.Series:
    """Each label in its first spelling, whatever its case and spacing. Reports print one only on its first row."""
    tidy = cells.str.normalize("NFKC").str.split().str.join(" ").replace("", None).astype("str").ffill()
    return tidy.groupby(tidy.str.casefold().str.rstrip(".")).transform("first")


def find_name(wanted: str, names: Collection[str], noun: str = "column") -> str:
    """The entry of `names` that the user means, forgiving case and outer spaces."""
    if wanted in names:
        return wanted
    matches = [name for name in names if name.strip().casefold() == str(wanted).strip().casefold()]
    if len(matches) != 1:
        raise InputError(f"There is no {noun} {wanted!r}. Choose one of: {listed(names, 20)}.")
    return matches[0]
