"""What the names of columns and months mean."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

import pandas as pd

from mspllar.errors import InputError
from mspllar.sources.files.grid import listed


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


UNNAMED = "Column {}"
_UNIT_WORDS = {
    "Y": _set("year yr fy yyyy jahr annee ano anno jaar ar aar"),
    "Q": _set("quarter qtr quartal trimestre kwartaal kvartal"),
    "M": _set("month mon mo mm monat mois mes mese maand maned manad"),
    "W": _set("week wk epiweek yearweek woche kw kalenderwoche semaine semana settimana uke vecka uge"),
    "D": _set("day dd tag jour dia giorno dag"),
    "cycle": _set("period periode perioden periodo"),
}
_QUALIFIERS = _set("iso epi mmwr calendar fiscal financial report reporting of in the no nr num number name filed cdc")
DATE_WORDS = _set("date datum dato fecha datetime timestamp")
_TIME_WORDS = DATE_WORDS.union(
    *_UNIT_WORDS.values(), _set("time zeit tid data yyyymm yyyymmdd yearmonth ym ds created")
)
_END_WORDS = _set("end ending ended")
EVENT_WORDS = _set("filed filing event occurred occurrence onset incident default failure fail")
_NUMBER_WORDS = _set("count counts anzahl antall antal aantal nombre")
_EVENTS_WORDS = _set(
    "defaults cases failures events bankruptcies insolvencies incidents deaths claims liquidations closures filings "
    "failed defaulted bad bads falle ausfalle insolvenzen konkurser faillissementen defaillances casos"
)
_ONE_EVENT_WORDS = _set("default case failure event bankruptcy insolvency incident death claim liquidation filing")
_COUNT_WORDS = _NUMBER_WORDS | _EVENTS_WORDS | _set("n y")
_WEIGHT_NAMES = _set("n freq frequency weight number num qty quantity")
_SIZE_WORDS = _set(
    "firm firms company companies enterprise enterprises business businesses establishments issuer issuers obligor "
    "obligors borrowers loans population pop unternehmen foretak entreprises"
)
_SIZE_QUALIFIERS = _NUMBER_WORDS | _set("n no nr num number of total all active registered rated stock der")
_CODE_WORDS = _set("code codes id key fips zip postcode nace sic naics iso3 flag status kode")
_QUANTITY_WORDS = _set("volume vol turnover price rate ratio pct percent percentage share per usd eur gbp")
_AMOUNT_WORDS = _set(
    "amount amounts amt liabilities liab debt owed balance principal outstanding exposure ead loss losses claim size "
    "betrag forderungen montant importe"
)
_GROUP_WORDS = _set("region area state county district country sector industry rating group class category unit site")
_MEASURE_WORDS = _set(
    "series variable measure indicator statistic statistics metric unit units item contents adjustment adjusted "
    "vintage release version scenario freq frequency"
)
_KIND_WORDS = _set("type kind notice event record procedure transaction action resolution restype stage")
_DEFAULT_DATE = re.compile(
    r"\b(default|def\b|dflt|ch(ar)?ge? ?off|writ(e|ten) ?off|fail|bankrupt|insolv|liquidat|ausfall)"
)
_START_DATE = re.compile(
    r"\b(orig|approv|start|begin|issue|open|disburs|found|incorporat|establish|regist|birth|entry|entered|grant|fund|book|draw)"
)
_END_DATE = re.compile(r"\b(end|matur|clos|repa|prepa|paid|pay ?off|exit|terminat|expir|withdraw|dissol|censor|settle)")
_PRECISION_WORDS = _set("decimal decimals precision accuracy scalar")
_EXPOSURE = re.compile(r"exposures?|(\w+ ){0,3}at ?risk|person (years|time)")
_RUN_TOGETHER = re.compile(
    r"(?<![a-z])(?:(day|week|month|quarter|count)(of)(week|month|year|[a-z]*)|(iso|mmwr|epi)(week|year)"
    r"|(week|month)(num|number|no)|([a-z]{1,4})(defaults|obligors|issuers))(?![a-z])"
)
# Parts of a date that are not its day, week or month.
_CYCLES: dict[str, set[tuple[str, ...]]] = {
    "weekday": {("day", "week"), ("weekday",), ("dow",), ("wday",), ("wochentag",)},
    "day of year": {("day", "year"), ("doy",), ("yday",)},
    "week of month": {("week", "month")},
    "D": {("date", "month")},
}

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
    spaced = _RUN_TOGETHER.sub(_apart, plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))
    return tuple(re.findall(r"[^\W_]+", spaced))


def _apart(found: re.Match[str]) -> str:
    return " ".join(filter(None, found.groups()))


def calendar_unit(name: str) -> str | None:
    """'Y', 'Q', 'M', 'W', 'D', 'cycle' or one of `_CYCLES`. A name such as 'year_week' goes by its finest part."""
    parts = tuple(word for word in words(name) if word not in _QUALIFIERS)
    if cycle := next((unit for unit, spellings in _CYCLES.items() if parts in spellings), None):
        return cycle
    if not parts or not _TIME_WORDS.issuperset(parts):
        return None
    named = [unit for unit, unit_words in _UNIT_WORDS.items() if unit_words.intersection(parts)]
    return named[-1] if named else None


def season_unit(label: str) -> str | None:
    """'M', 'Q' or 'W' for a label such as 'Jan', 'M01', 'Q1' or 'Week 7'."""
    text = plain(label).rstrip(".")
    if text in MONTH_NUMBERS or re.fullmatch(r"m(0?[1-9]|1[0-2])", text):
        return "M"
    if re.fullmatch(r"(q|qtr|quarter) ?[1-4]", text):
        return "Q"
    return "W" if re.fullmatch(r"(w|wk|week|kw) ?\d\d?", text) else None


def mentions_year(name: str) -> bool:
    return not _UNIT_WORDS["Y"].isdisjoint(words(name))


def is_unnamed(name: str) -> bool:
    return bool(re.fullmatch(UNNAMED.format(r"\d+") + r"|Unnamed: \d+", name))


def is_time_name(name: str) -> bool:
    parts = set(words(name)) - _QUALIFIERS - _END_WORDS - {"start", "beginning", "at", "on"}
    return bool(parts) and (parts <= _TIME_WORDS or bool(parts & DATE_WORDS))


def names_period_end(name: str) -> bool:
    return not _END_WORDS.isdisjoint(words(name))


def is_count_name(name: str) -> bool:
    return " ".join(words(name)) in _COUNT_WORDS


def mentions_count(name: str) -> bool:
    says = is_count_name(name) or any(len(word) > 1 and word in _COUNT_WORDS for word in words(name))
    return says and not is_code_name(name)


def event_words(name: str) -> frozenset[str]:
    """What a name such as 'n_defaults' or 'default count' says is counted."""
    parts = frozenset(words(name))
    return parts & (_EVENTS_WORDS | _ONE_EVENT_WORDS if parts & _NUMBER_WORDS else _EVENTS_WORDS)


def mentions_events(name: str) -> bool:
    return bool(event_words(name))


def mentions_running_total(name: str) -> bool:
    return bool(re.search(r"\b(cum|cumul\w*|kumul\w*|acumul\w*|running|ytd|to date)\b", " ".join(words(name))))


def is_weight_name(name: str) -> bool:
    """As for a column that says how many events a row of a list stands for."""
    return " ".join(words(name)) in _WEIGHT_NAMES or not _NUMBER_WORDS.isdisjoint(words(name))


def is_size_name(name: str) -> bool:
    """Such as 'firm_count' or 'Active companies'."""
    parts = set(words(name)) - _SIZE_QUALIFIERS
    return bool(parts) and parts <= _SIZE_WORDS


def is_code_name(name: str) -> bool:
    return not (_CODE_WORDS.isdisjoint(words(name)[-1:]) and _PRECISION_WORDS.isdisjoint(words(name)))


def names_default(name: str) -> bool:
    """Such as 'default_date' or 'ChgOffDate'."""
    return bool(_DEFAULT_DATE.search(" ".join(words(name))))


def names_start(name: str) -> bool:
    """As of a loan or a firm, such as 'origination_date'."""
    return bool(_START_DATE.search(" ".join(words(name)))) and not (names_default(name) or calendar_unit(name))


def names_end(name: str) -> bool:
    return bool(_END_DATE.search(" ".join(words(name)))) and not (names_default(name) or names_start(name))


def size_beside(count: str, columns: Collection[str]) -> str | None:
    """'B obligors' for 'B defaults': the column that has a word for firms in place of the events."""
    group = [word for word in words(count) if word not in _EVENTS_WORDS]
    sizes = (each for each in columns if _SIZE_WORDS.intersection(words(each)) and not mentions_events(each))
    return next((each for each in sizes if group and [w for w in words(each) if w not in _SIZE_WORDS] == group), None)


def is_quantity_name(name: str) -> bool:
    """Such as a trading volume or a rate. 'Cases per month' is neither."""
    parts = re.sub(r"\bper (day|week|month|quarter|year)\b", "", " ".join(words(name))).split()
    return not _QUANTITY_WORDS.isdisjoint(parts)


def is_amount_name(name: str) -> bool:
    """Such as 'Liabilities' or 'loan_amount', but not 'Loss rate' or 'size class'."""
    parts = set(words(name))
    return bool(parts & _AMOUNT_WORDS) and not (
        parts & {"rate", "ratio", "pct", "share", "class"} or is_code_name(name)
    )


def is_group_name(name: str) -> bool:
    return not _GROUP_WORDS.isdisjoint(words(name))


def is_measure_name(name: str) -> bool:
    """As for a column whose labels say what is measured, rather than where."""
    return not _MEASURE_WORDS.isdisjoint(words(name))


def is_exposure_name(name: str) -> bool:
    return bool(_EXPOSURE.fullmatch(" ".join(words(name)))) and "value" not in words(name)


def counts_obligors(name: str) -> bool:
    """Such as 'firms', 'N' or 'loans at risk'. A population can have the same event twice."""
    parts = set(words(name))
    is_number = parts & (_SIZE_WORDS | {"n", "risk", "atrisk"})
    return bool(is_number) and parts.isdisjoint({"population", "pop"}) and not is_time_at_risk(name)


def is_time_at_risk(name: str) -> bool:
    """Such as 'person years', which add up over periods. A number of firms does not."""
    return not {"years", "months", "weeks", "days", "hours", "time"}.isdisjoint(words(name))


def is_kind_of_event_name(name: str) -> bool:
    """Such as 'notice_type', but not 'loan_type'."""
    parts = set(words(name)) - {"of"}
    return bool(parts) and parts <= _KIND_WORDS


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
