"""A count series with the words that go with it, and the covariates that came in a user's file."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import pandas as pd

from mspllar.errors import InputError
from mspllar.memo import lazy
from mspllar.sources.anomalies import dispersion
from mspllar.sources.book import Book
from mspllar.sources.breakdown import UNNAMED, Breakdown
from mspllar.sources.calendar_terms import Seasons, clear_seasons
from mspllar.sources.catalogue import FILE_PREFIX, UNITED_STATES, Covariate
from mspllar.sources.counts import CURRENT, FRED_PREFIX, UPDATED_EXAMPLE, load_counts, whole_of
from mspllar.sources.examples import EXAMPLES
from mspllar.sources.files import Table
from mspllar.sources.files.selection import Where
from mspllar.sources.periods import period_label
from mspllar.sources.scenarios.supervisory import with_spread

_LONGEST_GROUPING = 30
_UNDERSCORES = r"(?<=[^\W_])_+(?=[^\W_])"
_SAYS_NOTHING = r"(?i)counts?|values?|number|total|obs value|[ -~]{0,2}|sum of \d+ columns|.+ \+ .+"
_HOW_MANY = r"(?i)^(?:(?:number|count|no\.?) of|num|n) (?=\S)|(?<=s) count$"


def readable(name: str) -> str:
    """Spaces for the underscores between words."""
    return re.sub(_UNDERSCORES, " ", name)


def plural_noun(name: str) -> str:
    """What a column of counts counts, to stand in "12 ... a month"."""
    words = re.sub(_HOW_MANY, "", readable(name))
    if re.fullmatch(_SAYS_NOTHING, words):
        return "events"
    is_label = readable(name) != name and words.isascii() and not re.search(r"(?i)[a-z][a-hj-rtv-z]s\b", words)
    return f"{words.removesuffix(' count')} events" if is_label else words


def grouping_noun(column: str, file_name: str) -> str:
    """What one of several series is, to stand in "each ...". Where columns hold them, the file's name may say."""
    in_name = re.search(r"(?i)(?:^|[\W_])by[ _-]([^\W\d_]{3,20})", file_name)
    words = readable(in_name[1] if column == UNNAMED and in_name else column)[:_LONGEST_GROUPING]
    if re.fullmatch(r"(?i)(column|unnamed)\W*\d*", words):
        return UNNAMED
    return words.lower() if words == words.capitalize() or words.istitle() else words  # an acronym keeps its capitals


OWN = "own"  # the key of a user's series, where an example has its own key
_OTHER_PARAMETERS, _COUNTS_PER_PARAMETER = 10, 3  # of a first model, and what it needs to be fitted


@dataclass(frozen=True, eq=False)
class CountSeries:
    key: str
    title: str
    credit: str
    counts: pd.Series
    window: tuple[str, str]  # the default
    origin: str = ""  # when it was downloaded
    note: str = ""  # why it may be out of date
    amounts: pd.DataFrame = field(default_factory=pd.DataFrame)  # by case, the columns that losses can be drawn from
    breakdown: Breakdown | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)  # the options that picked it out of a file
    book: Book | None = None
    provisional: str = ""  # the period from which its counts may be revised

    @property
    def counted(self) -> tuple[str, str]:
        """From its first period to the last that has been reported."""
        return self.window if self.key == OWN else span_of(self.counts.index)

    @property
    def source(self) -> str:
        revised = f"; provisional from {self.provisional}" if self.provisional else ""
        return f"{self.credit} ({self.origin}{revised})" if self.origin else self.credit

    @property
    def country(self) -> str:
        """Whose covariates come first."""
        current = CURRENT.get(whole_of(self.key))
        return current.country if current else UNITED_STATES

    @property
    def noun(self) -> str:
        """What is counted."""
        return plural_noun(str(self.counts.name))

    @property
    def grouping(self) -> str:
        """What its parts are, such as "sector"; empty if it has none."""
        return self.breakdown.grouping if self.breakdown else ""

    @property
    def is_example(self) -> bool:
        return self.key in EXAMPLES

    @property
    def starts_by_its_counts(self) -> bool:
        """Whether they decide its first seasons and regimes. Links to the others rely on fixed ones."""
        return not (self.is_example or self.key.startswith(FRED_PREFIX))

    def dispersion(self, exposure: pd.Series | None = None) -> float:
        """Within the default window."""
        window = self.within(self.window)
        return dispersion(window, None if exposure is None else exposure.reindex(window.index))

    @lazy
    def plain_dispersion(self) -> float:
        """With no exposure. Every visitor's link asks for it."""
        return self.dispersion()

    @lazy
    def seasons(self) -> Seasons:
        """Those that it starts with: any that are clear, if it is long enough to estimate them."""
        if not self.starts_by_its_counts:
            return Seasons()
        counts = self.within(self.window)
        found = clear_seasons(counts)
        parameters = _OTHER_PARAMETERS + found.terms(counts.index).shape[1]
        return found if counts.count() >= _COUNTS_PER_PARAMETER * parameters else Seasons()

    def period(self, label: str) -> Any:
        """The entry of the index that `period_label` would call `label`."""
        index = self.counts.index
        try:
            period = pd.Period(label, index.freq) if isinstance(index, pd.PeriodIndex) else int(label)
        except (ValueError, OverflowError):
            period = None
        if period is None or period not in index:
            first, last = map(period_label, index[[0, -1]])
            raise InputError(f"{label!r} is not a period of this series, which runs from {first} to {last}.")
        return period

    def spell(self, text: str) -> str:
        """One period, or a first and a last with ~ between, as `period_label` writes them."""
        ends = [period_label(self.period(each.strip())) for each in re.split("~| to ", text, maxsplit=1)]
        self.within((ends[0], ends[-1]))
        return "~".join(dict.fromkeys(ends))

    def within(self, window: tuple[str, str]) -> pd.Series:
        first, last = map(self.period, window)
        if first > last:
            raise InputError(f"The window starts in {window[0]}, after its end in {window[1]}. Move either.")
        return self.counts.loc[first:last]


def digest(values: pd.Series) -> str:
    """The same for the same numbers in the same periods, whatever they are called."""
    rows = pd.util.hash_pandas_object(values.astype(float)).to_numpy()
    return hashlib.sha256(str(values.index.dtype).encode() + rows.tobytes()).hexdigest()


def span_of(index: pd.Index) -> tuple[str, str]:
    return period_label(index[0]), period_label(index[-1])


@cache
def example_series(key: str) -> CountSeries:
    example = EXAMPLES[key]
    beside = {"amounts": pd.DataFrame(example.amounts()), "breakdown": example.breakdown()}
    return CountSeries(key, example.title, example.credit, example.load(), example.window, **beside)


def is_downloaded(key: str) -> bool:
    return whole_of(key) == UPDATED_EXAMPLE or whole_of(key) not in (OWN, *EXAMPLES)


def current_series(key: str, api_key: str = "", refresh: bool = False, wait: float | None = None) -> CountSeries:
    """An example or one of its parts, brought up to date, or a downloaded series."""
    if key in EXAMPLES and not is_downloaded(key):
        return example_series(key)
    counts = load_counts(key, api_key=api_key, refresh=refresh, wait=wait)
    window = span_of(counts.values.index)
    return CountSeries(
        key,
        counts.title,
        counts.credit,
        counts.values,
        window,
        counts.origin,
        counts.note,
        breakdown=counts.breakdown,
        provisional=counts.provisional,
    )


def rows_used(table: Table) -> str:
    """Such as " (area: North)", or nothing if the whole file is."""
    return f" ({Where(table.options.where).in_words()})" if table.options.where else ""


def _reported(counts: pd.Series, exposure: pd.Series | None) -> pd.Index:
    """Without the blank periods at the end, which a forecast must not step over."""
    is_known = counts.notna() if exposure is None else counts.notna() | exposure.eq(0)
    return counts.index[: len(counts) - int(is_known[::-1].argmax())]


def file_series(table: Table, file_name: str) -> CountSeries:
    if table.counts is None:
        raise InputError(f"{file_name} holds no counts.")
    credit = f"the file {file_name}{rows_used(table)}"
    window = span_of(_reported(table.counts, table.exposure))
    parts = table.breakdown and replace(table.breakdown, grouping=grouping_noun(table.breakdown.grouping, file_name))
    return CountSeries(
        OWN,
        file_name,
        credit,
        table.counts,
        window,
        amounts=table.amounts,
        breakdown=parts,
        reading=table.options.of_meaning,
        book=table.book,
    )


def file_covariates(table: Table, file_name: str) -> dict[str, Covariate]:
    """Every column of numbers but the counts, the exposure included."""
    columns = [values for _, values in with_spread(table.covariates).items()]
    return as_covariates([*columns, *([] if table.exposure is None else [table.exposure])], file_name)


def as_covariates(columns: Iterable[pd.Series], file_name: str) -> dict[str, Covariate]:
    origin = f"the file {file_name}"
    covariates = (
        Covariate(f"{FILE_PREFIX}{each.name}", readable(str(each.name)), "", each, origin, origin) for each in columns
    )
    return {each.key: each for each in covariates}
