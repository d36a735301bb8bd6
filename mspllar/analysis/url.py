"""Settings as the parameters of a URL. Only those that differ from a first visit are written.

The version `v` says which first visit that is, so that an older link keeps its meaning.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import urlencode, urljoin

from mspllar.analysis.labels import is_term
from mspllar.analysis.series import OWN, CountSeries, current_series, example_series
from mspllar.analysis.settings import (
    OPTIONS,
    Choice,
    Settings,
    first_settings,
    papers_settings,
    split_lag,
    usual_choice,
)
from mspllar.errors import InputError
from mspllar.sources.catalogue import FILE_PREFIX
from mspllar.sources.counts import counts_key
from mspllar.sources.examples import EXAMPLES
from mspllar.sources.periods import period_label

_NONE = "none"
FIRST_DATA = "defaults"
_LONGEST_QUOTE = 40
_VERSION = "3"
_BY_THE_COUNTS = ("family", "regimes", "seasons", "weekdays", "shared")  # a first visit's change with a download
_PINNED = ("window", "covariates")  # always written, so that a first visit's may change without a new version


def _write_choice(choice: Choice) -> str:
    if choice == usual_choice(choice.key):
        return choice.key
    return f"{choice.key}~{choice.transform}~{choice.lag}" + ("" if choice.role == "mean" else f"~{choice.role}")


def _read_choice(text: str) -> Choice:
    if text.startswith(FILE_PREFIX):
        raise InputError("A link cannot carry a file.")
    if "~" not in text:
        return usual_choice(text)
    key, transform, lag, role = text.split("~") if text.count("~") == 3 else (*text.split("~"), "mean")
    return Choice(key, transform, int(lag), role)


def _read_fixed(text: str) -> tuple[str, float]:
    label, value = text.split("~")
    if not re.fullmatch(r"[\w.:-]{1,80}\[\d(,\d)?\]", label) or FILE_PREFIX in label:
        raise InputError("A fixed value is written like b[1]~0.")
    return label, float(value)


def _read_window(text: str, series: CountSeries) -> tuple[str, str]:
    first, last = (period_label(series.period(label)) for label in text.split("~"))
    series.within((first, last))
    return first, last


def _shared_name(text: str) -> str:
    key, _ = split_lag(text)
    return text if is_term(text) else _read_choice(key).key + text[len(key) :]


# How to read and to write one item of each option that is a list.
_ITEMS: dict[str, tuple[Callable[[str], Any], Callable[[Any], str]]] = {
    "covariates": (_read_choice, _write_choice),
    "lags": (int, str),
    "exceptional": (str, str),
    "shared": (_shared_name, str),
    "fixed": (_read_fixed, lambda pair: f"{pair[0]}~{pair[1]!r}"),
}
# By parameter, the option. The exposure is a file's column, which no URL carries.
_NAMES = {"window": "window"} | {each.key or name: name for name, each in OPTIONS.items() if name != "exposure"}


def _write(name: str, settings: Settings) -> str:
    value = settings.values[name]
    if name in _ITEMS:
        return ",".join(map(_ITEMS[name][1], value)) or _NONE
    return "~".join(value) if name == "window" else str(int(value) if isinstance(value, bool) else value)


def _read(name: str, text: str, series: CountSeries) -> Any:
    if name == "window":
        return _read_window(text, series)
    if name in _ITEMS:
        items = [] if text in ("", _NONE) else re.split(r",(?!\d\])", text)  # not within gamma[1,2]
        return tuple(map(series.spell if name == "exceptional" else _ITEMS[name][0], items))
    if OPTIONS[name].is_switch:
        return bool(("0", "1").index(text))
    return type(OPTIONS[name].default)(text)


def fits_in_url(settings: Settings) -> bool:
    """Whether the settings need none of the user's files."""
    names = (*settings.keys, settings.exposure, *settings.specification.shared, *dict(settings.specification.fixed))
    return settings.data != OWN and not any(FILE_PREFIX in name for name in names)


def to_query(settings: Settings) -> dict[str, str]:
    if not fits_in_url(settings):
        return {}
    is_example = settings.data in EXAMPLES
    usual = first_settings(example_series(settings.data if is_example else FIRST_DATA))
    pinned = _PINNED if is_example else (*_PINNED, *_BY_THE_COUNTS)
    if settings == usual and settings.data == FIRST_DATA:
        return {}
    query = {"v": _VERSION} | ({} if settings.data == FIRST_DATA else {"data": settings.data})
    written = {key: _write(name, settings) for key, name in _NAMES.items()}
    return query | {key: text for key, text in written.items() if key in pinned or text != _write(_NAMES[key], usual)}


def to_url(page_url: str, query: Mapping[str, str]) -> str:
    """The link to the first page of the dashboard that `page_url` is another page of."""
    return urljoin(page_url, ".") + (f"?{urlencode(query, safe=',:')}" if query else "")


def ignored(query: Mapping[str, str], name: str, reason: str) -> str:
    return f"The link's “{name}={query[name][:_LONGEST_QUOTE]}” was ignored. {reason[:200]}".strip()


def from_query(
    query: Mapping[str, str], series_for: Callable[[str], CountSeries] = current_series
) -> tuple[Settings, list[str]]:
    """The settings, and a note on each value that was unusable. Names that are not ours are ignored."""
    notes = []

    def ignore(name: str, reason: str) -> None:
        notes.append(ignored(query, name, reason))

    try:
        series = series_for(counts_key(query.get("data", FIRST_DATA)))
    except InputError as error:
        series = example_series(FIRST_DATA)
        ignore("data", str(error))
    if query.get("v", _VERSION) not in ("1", "2", _VERSION):
        ignore("v", f"This mspllar reads links up to version {_VERSION}.")
    has_settings = any(name in query for name in ("data", *_NAMES))
    version = query.get("v", "1" if has_settings else _VERSION)
    settings = papers_settings(series) if version == "1" else first_settings(series).changed(average=version != "2")
    for name in filter(query.__contains__, _NAMES):
        try:
            settings = settings.changed(**{_NAMES[name]: _read(_NAMES[name], query[name], series)})
        except ValueError as error:
            ignore(name, str(error) if isinstance(error, InputError) else "It is not in the expected form.")
    return settings, notes
