"""Whether a table holds several series in its rows, and which columns tell them apart."""

import numpy as np
import pandas as pd

from mspllar.sources.files import names
from mspllar.sources.files.numbers import is_missing
from mspllar.sources.files.selection import labels_of

_FILLED = 0.8  # the share of periods, between a series' first and last, that have a row
_REPEATED = 0.02  # the share of rows that may repeat another; they are reported later
_FEWEST_NUMBERED, _MOST_SPARSE = 8, 3  # periods; periods in the span for each row
_MOST_COLUMNS = 30  # of labels; a case table has more


def _series_numbers(labels: pd.DataFrame) -> np.ndarray:
    return (
        labels.groupby(list(labels), sort=False).ngroup().to_numpy() if labels.shape[1] else np.zeros(len(labels), int)
    )


def _repeats(labels: pd.DataFrame, periods: np.ndarray) -> int:
    return len(labels) - len(pd.unique(_series_numbers(labels) * (periods.max() + 1) + periods))


def _runs_through_time(labels: pd.DataFrame, periods: np.ndarray) -> bool:
    """An event list can also have one row for each date and firm, but no firm has a row in most periods."""
    by_series = pd.Series(periods).groupby(_series_numbers(labels))
    spans = by_series.max() - by_series.min() + 1
    return len(labels) >= _FILLED * spans.sum() and spans.mean() >= max(
        min(3, periods.max() + 1), periods.max() / 10, 2
    )


def fewest_keys(labels: pd.DataFrame, when: pd.Series, kept: tuple[str, ...] = ()) -> list[str]:
    """As few columns as tell the rows of one period apart. A name is kept rather than its code."""
    periods = pd.factorize(when, sort=True)[0]
    keys = list(labels)
    codes = labels.apply(lambda column: pd.factorize(column)[0])
    repeats = _repeats(codes, periods)

    def worth(name: str) -> tuple[bool, float]:
        return not names.is_code_name(name), labels[name].drop_duplicates().head(100).str.count(r"[^\W\d]").mean()

    for name in sorted((name for name in labels if name not in kept), key=worth):
        others = [key for key in keys if key != name]
        if _repeats(codes[others], periods) == repeats:
            keys = others
    return keys


def _keys_among(cells: pd.DataFrame, when: pd.Series) -> list[str]:
    periods = pd.factorize(when, sort=True)[0]
    labels = cells.loc[:, (cells.nunique() > 1) & (cells.nunique() <= len(cells) / 2)]
    if not 0 < labels.shape[1] <= _MOST_COLUMNS:
        return []
    labels = labels.apply(labels_of)
    labels = labels[fewest_keys(labels, when)]
    distinct = labels.shape[1] and _repeats(labels, periods) <= _REPEATED * len(cells)
    return list(labels) if distinct and _runs_through_time(labels, periods) else []


def find_keys(cells: pd.DataFrame, when: pd.Series, texts: list[str], numeric: list[str]) -> list[str]:
    """Words are tried first, then columns named like codes, then any column of whole numbers."""
    if not numeric or when.duplicated().sum() <= max(1, len(when) / 10):
        return []
    whole = [name for name in numeric if not names.mentions_count(name) and cells[name].str.fullmatch(r"\d*").all()]
    codes = [name for name in whole if names.is_code_name(name) or names.is_group_name(name)]
    for numbers in ([], codes, *([*codes, name] for name in whole[:5] if name not in codes)):
        if len(numbers) < len(numeric) and (keys := _keys_among(cells[[*texts, *numbers]], when)):
            return keys
    return []


def _is_printed_once(column: pd.Series) -> bool:
    printed = column[column.ne("")]
    return bool(column.iloc[0]) and len(printed) <= 0.7 * len(column) and printed.eq(printed.shift()).mean() < 0.1


def filled_down(cells: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Reports print a label or a date only on the first of its rows."""
    gappy = [name for name in columns if _is_printed_once(cells[name])]
    return cells.assign(**{name: cells[name].replace("", None).ffill() for name in gappy}) if gappy else cells


def are_period_numbers(numbers: pd.Series) -> bool:
    """Whether they rise or fall from row to row, and nearly always by one."""
    steps = numbers.diff().dropna()
    is_steady = len(steps) > 1 and ((steps > 0).all() or (steps < 0).all()) and (numbers % 1 == 0).all()
    return bool(is_steady and steps.abs().eq(1).mean() >= _FILLED and np.ptp(numbers) < _MOST_SPARSE * len(numbers))


def _numbers_periods(cells: pd.Series, is_first: bool) -> bool:
    """Whatever its name: it goes up by one, for each series in turn or for all of them together."""
    if not cells.head(50).str.fullmatch("[0-9]{1,9}").all() or names.mentions_count(str(cells.name)):
        return False
    numbers = pd.to_numeric(cells, errors="coerce")
    steps = numbers.diff().dropna()
    moves = steps[steps != 0]
    if numbers.hasnans or numbers.nunique() < _FEWEST_NUMBERED or moves.abs().eq(1).mean() < _FILLED:
        return False
    is_one_way = max(moves.eq(1).mean(), moves.eq(-1).mean()) >= _FILLED
    return bool(is_one_way and (is_first or numbers.min() <= 1 or numbers.duplicated().any()))


def undated_clock(cells: pd.DataFrame) -> str | None:
    """The column that numbers the periods of a table without dates. Of several, the one with the most periods."""
    named = (name for name in cells if names.is_time_name(name) or names.words(name) in (("t",), ("step",)))
    if clock := next((name for name in named if not is_missing(cells[name]).any()), None):
        return clock
    numbered = [name for k, name in enumerate(cells) if cells.shape[1] > 1 and _numbers_periods(cells[name], k == 0)]
    repeating = [name for name in numbered if cells[name].duplicated().any()]  # beside them, one numbers the rows
    return max(repeating or numbered, key=lambda name: cells[name].nunique(), default=None)
