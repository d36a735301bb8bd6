"""Settings as the parameters of a URL. Only those that differ from a first visit are written.

The version `v` says which first visit that is, so that an older link keeps its meaning.
"""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple
from urllib.parse import urlencode, urljoin

from mspllar.analysis.labels import TERMS
from mspllar.analysis.series import OWN, CountSeries, current_series, example_series
from mspllar.analysis.settings import Choice, Settings, first_settings, papers_settings, split_lag, usual_choice
from mspllar.errors import InputError
from mspllar.sources.catalogue import FILE_PREFIX
from mspllar.sources.counts import counts_key
from mspllar.sources.examples import EXAMPLES
from mspllar.sources.frequency import period_label

_NONE = "none"
_FIRST_DATA = "defaults"
_LONGEST_QUOTE = 40
_VERSION = "2"
_PINNED = ("window", "covariates")  # always written, so that a first visit's may change without a new version


class _Parameter(NamedTuple):
    write: Callable[[Settings], str]
    read: Callable[[Settings, str, CountSeries], Settings]


def _joined(items: list[str]) -> str:
    return ",".join(items) or _NONE


def _split(text: str) -> list[str]:
    return [] if text in ("", _NONE) else re.split(r",(?!\d\])", text)  # not within gamma[1,2]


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


def _read_window(settings: Settings, text: str, series: CountSeries) -> Settings:
    first, last = (period_label(series.period(label)) for label in text.split("~"))
    series.within((first, last))
    return settings.changed(window=(first, last))


def _simple(name: str, parse: Callable[[str], object], show: Callable[..., str] = str) -> _Parameter:
    return _Parameter(
        lambda settings: show((vars(settings) | vars(settings.specification))[name]),
        lambda settings, text, _: settings.changed(**{name: parse(text)}),
    )


def _flag(name: str) -> _Parameter:
    return _simple(name, lambda text: bool(("0", "1").index(text)), lambda value: str(int(value)))


def _list(name: str, parse: Callable[[str], object], show: Callable[..., str] = str) -> _Parameter:
    return _simple(name, lambda text: tuple(map(parse, _split(text))), lambda items: _joined([*map(show, items)]))


def _shared_name(text: str) -> str:
    key, _ = split_lag(text)
    return text if text in TERMS else _read_choice(key).key + text[len(key) :]


_PARAMETERS = {
    "window": _Parameter(lambda settings: "~".join(settings.window), _read_window),
    "regimes": _simple("k_regimes", int),
    "covariates": _list("covariates", _read_choice, _write_choice),
    "family": _simple("family", str),
    "link": _simple("link", str),
    "lags": _list("lags", int),
    "feedback": _flag("feedback"),
    "shared": _list("shared", _shared_name),
    "fixed": _list("fixed", _read_fixed, lambda pair: f"{pair[0]}~{pair[1]!r}"),
    "seasons": _simple("harmonics", int),
    "trend": _flag("trend"),
    "method": _simple("method", str),
    "init": _simple("init", str),
    "errors": _simple("cov_type", str),
    "seed": _simple("seed", int),
    "estimator": _simple("estimator", str),
}


def fits_in_link(settings: Settings) -> bool:
    """Whether the settings need none of the user's files."""
    names = (*settings.keys, settings.exposure, *settings.specification.shared, *dict(settings.specification.fixed))
    return settings.data != OWN and not any(FILE_PREFIX in name for name in names)


def to_query(settings: Settings) -> dict[str, str]:
    if not fits_in_link(settings):
        return {}
    is_example = settings.data in EXAMPLES
    usual = first_settings(example_series(settings.data if is_example else _FIRST_DATA))
    pinned = _PINNED if is_example else (*_PINNED, "family")  # a FRED series' first family changes with its counts
    if settings == usual and settings.data == _FIRST_DATA:
        return {}
    query = {"v": _VERSION} | ({} if settings.data == _FIRST_DATA else {"data": settings.data})
    written = {name: parameter.write(settings) for name, parameter in _PARAMETERS.items()}
    return query | {
        name: text for name, text in written.items() if name in pinned or text != _PARAMETERS[name].write(usual)
    }


def to_url(page_url: str, settings: Settings) -> str:
    """The link to the first page of the dashboard that `page_url` is another page of."""
    query = urlencode(to_query(settings), safe=",:")
    return urljoin(page_url, ".") + (f"?{query}" if query else "")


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
        series = series_for(counts_key(query.get("data", _FIRST_DATA)))
    except InputError as error:
        series = example_series(_FIRST_DATA)
        ignore("data", str(error))
    if query.get("v", _VERSION) not in ("1", _VERSION):
        ignore("v", f"This mspllar reads links up to version {_VERSION}.")
    has_settings = any(name in query for name in ("data", *_PARAMETERS))
    start = papers_settings if query.get("v", "1" if has_settings else _VERSION) == "1" else first_settings
    settings = start(series)
    for name in filter(query.__contains__, _PARAMETERS):
        try:
            settings = _PARAMETERS[name].read(settings, query[name], series)
        except ValueError as error:
            ignore(name, str(error) if isinstance(error, InputError) else "It is not in the expected form.")
    return settings, notes
