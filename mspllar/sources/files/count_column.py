"""Which column holds the counts. Without good evidence, the user is asked."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from mspllar.errors import AmbiguousFileError, InputError
from mspllar.sources.files import names
from mspllar.sources.files.grid import listed
from mspllar.sources.files.options import KINDS
from mspllar.sources.files.totals import find_totals, is_total_name

_LARGEST_UNNAMED = 1_000  # a typical value; past it, whole numbers are as often money or volumes
_LONG = 20  # rows
_ROUNDED_UP = 0.6  # the share of periods in which rounded parts may pass their total


def numbers_the_rows(cells: pd.Series) -> bool:
    if len(cells) < 3 or not cells.str.fullmatch("[0-9]{1,9}").all():
        return False
    steps = cells.astype(int).diff().dropna()
    return bool(((steps > 0).all() or (steps < 0).all()) and steps.abs().median() == 1)


def _could_count(cells: pd.Series) -> bool:
    """For a name as weak as 'y' or 'n', the cells must agree."""
    return not numbers_the_rows(cells) and cells.str.contains(r"^[-−]|^0[.,]\d*[1-9]").mean() < 0.1


def named_count(cells: pd.DataFrame, numeric: list[str]) -> str | None:
    """The one column whose name says no more than that it counts."""
    named = [name for name in cells if names.is_count_name(name)]
    named = [name for name in named if len(name) > 1 or _could_count(cells[name])]
    # A column named as the count but full of typos is reported rather than passed over.
    named = [name for name in named if name in numeric] or [name for name in named if len(name) > 1]
    return named[0] if len(named) == 1 else None


def _whole_columns(values: pd.DataFrame) -> list[str]:
    # A few bad values do not disqualify a column: they are reported, not a reason to pick another.
    faulty = ((values % 1 > 0) | (values < 0)).sum()
    return list(values.columns[faulty <= np.maximum(1, values.count() / 10)])


def _may_be_a_base(name: str, values: pd.DataFrame, rivals: list[str]) -> bool:
    """Whether it could be the number of firms, beside a smaller column of those that failed."""
    smaller = [each for each in rivals if each != name and not (values[each] > values[name]).any()]
    return any(
        names.mentions_events(each) or (values[each].max() > 1 and names.words(name) not in (("count",), ("y",)))
        for each in smaller
    )


def _plausible(cells: pd.DataFrame, values: pd.DataFrame, whole: list[str]) -> list[str]:
    columns = [name for name in whole if not (names.is_code_name(name) or names.is_quantity_name(name))]
    columns = [name for name in columns if not numbers_the_rows(cells[name])] or columns
    varying = [name for name in columns if values[name].nunique() > 1 or not values[name].any()]
    return [name for name in columns if name in varying or names.mentions_count(name)] or columns


def _are_kin(name: str, other: str) -> bool:
    """As business_filings and business_chapter_11 are: two series of one table."""
    shared = {word for word in names.words(name) if len(word) > 3} & set(names.words(other))
    return name != other and bool(shared) and not (names.is_size_name(other) or names.mentions_count(other))


def _by_name(values: pd.DataFrame, plausible: list[str], named: str | None) -> str | None:
    events = [*filter(names.mentions_events, plausible)]
    if named and (named in events or named not in plausible or not _may_be_a_base(named, values, plausible)):
        return named
    if len(events) == 1 and any(_are_kin(events[0], name) for name in plausible):
        return None
    counted = [name for name in plausible if names.mentions_count(name) and not names.is_size_name(name)]
    for likely in (events, counted):
        if len(likely) == 1 and (likely is events or not _may_be_a_base(likely[0], values, plausible)):
            return likely[0]
    return None


def _within_totals(values: pd.DataFrame, parts: list[str], totals: Collection[str]) -> list[str]:
    """Columns that add up to more than the total overlap. The smallest whose absence mends that is left out."""
    if not totals:
        return parts
    whole = values[values[list(totals)].sum().idxmax()]

    def fit(columns: list[str]) -> bool:
        return bool((values[columns].sum(axis=1) > whole).mean() <= _ROUNDED_UP)

    if fit(parts) or not is_total_name(str(whole.name)):
        return parts
    without = [[each for each in parts if each != name] for name in values[parts].sum().sort_values().index]
    return next(filter(fit, without), [])


def _parts(values: pd.DataFrame) -> list[str]:
    """The columns that could be added up, as regions can. None if they plainly count different things."""
    events = [name for name in values if names.mentions_events(name) and names.size_beside(name, values.columns)]
    if len(events) > 1:
        values = values[events]
    totals = find_totals(values)
    parts = [name for name in values if name not in totals]
    unlike = any(names.is_size_name(name) or names.mentions_running_total(name) for name in parts)
    unlike |= len({names.event_words(name) for name in parts}) > 1
    far_off = totals and abs(values[parts].sum().sum() / max(values[list(totals)].sum().max(), 1) - 1) > 0.25
    return [] if unlike or far_off else _within_totals(values, parts, totals)


def parts_among(values: pd.DataFrame) -> list[str]:
    """The columns of whole numbers that could be series of one panel. None if they plainly count different things."""
    whole = [
        name
        for name in _whole_columns(values)
        if values[name].count()
        and not (names.is_code_name(name) or names.is_size_name(name) or names.is_exposure_name(name))
    ]
    paired = [name for name in whole if names.mentions_events(name) and names.size_beside(name, values.columns)]
    if len(paired) > 1 or not whole:
        return paired
    totals = find_totals(values[whole])
    rest = [name for name in whole if name not in totals]
    # Names that differ prove nothing if the columns add up to a total.
    return rest if any(values[rest].sum(axis=1).equals(values[name]) for name in totals) else _parts(values[whole])


def _question(values: pd.DataFrame, likely: list[str], offered: list[str]) -> AmbiguousFileError:
    choices: dict[str | tuple[str, ...], str] = {
        name: f"{name}, from {values[name].min():g} to {values[name].max():g}"
        for name in sorted(offered, key=lambda name: name not in likely)
    }
    if len(parts := _parts(values[likely])) > 1:
        choices[tuple(parts)] = f"All of them: the sum of {listed(parts, 12)}"
    cause = f"Several columns could hold the counts: {listed(likely)}."
    if len(likely) < 2:
        cause = f"No column is plainly the counts. The whole numbers are in {listed(offered)}."
    return AmbiguousFileError(f"{cause} Choose the count column.", "count_column", choices)


def detect_count(cells: pd.DataFrame, values: pd.DataFrame, named: str | None, kind: str | None) -> str | None:
    """None for a file of covariates. `named` is from `named_count`."""
    if values.columns.empty:
        raise InputError("No column is left for the counts. Choose the count and exposure columns.")
    whole = _whole_columns(values)
    plausible = _plausible(cells, values, whole)
    if found := _by_name(values, plausible, named):
        return found
    if not plausible and kind is None:
        return None
    if not whole and values.shape[1] == 1:
        return values.columns[0]  # Checking it brings out the row at fault.
    if len(plausible) != 1:
        raise _question(values, plausible if whole else list(values), whole or list(values))
    count = values[plausible[0]]
    doubts = {
        "has nothing above 1, so it may be an indicator": count.max() <= 1,
        "never changes, so it may be a code": count.nunique() == 1,
        "has only a few values, in long runs, so it may be a code": len(count) >= _LONG
        and count.diff().ne(0).mean() < 0.1,
        "may be the number of firms or people": names.is_size_name(plausible[0]),
        "may be an amount or a volume": count.median() > _LARGEST_UNNAMED,
    }
    doubt = next((words for words, holds in doubts.items() if holds), None)
    if doubt and kind is None and values.shape[1] > 1:
        raise AmbiguousFileError(
            f"The only column that could hold counts, {count.name!r}, {doubt} among covariates. Set the kind.",
            "kind",
            {"counts": f"{count.name} holds the counts", "covariates": KINDS["covariates"]},
        )
    return plausible[0]
