"""What a table is, and which of its columns are the counts, the exposure and the covariates."""

import numpy as np
import pandas as pd

from mspllar.errors import AmbiguousFileError, InputError
from mspllar.limits import MAX_COUNT
from mspllar.sources.files import names
from mspllar.sources.files.grid import sample
from mspllar.sources.files.layout import is_unnamed
from mspllar.sources.files.numbers import is_missing, is_numeric, parse_column, settle_marks
from mspllar.sources.files.options import KINDS, Findings
from mspllar.sources.files.spellings import looks_like_date
from mspllar.sources.files.wording import listed, quoted, rows_named

_MANY_COLUMNS = 10


def numeric_columns(cells: pd.DataFrame, findings: Findings) -> list[str]:
    """The columns of numbers, without the dates, their parts and a saved row index."""
    others = [name for name in cells if name not in _date_columns(findings) and not names.calendar_unit(name)]
    return [
        name
        for name in others
        if is_numeric(cells[name]) and not (is_unnamed(name) and len(others) > 1 and _numbers_the_rows(cells[name]))
    ]


def _date_columns(findings: Findings) -> tuple[str, ...]:
    columns = findings.options.date_column or ()
    return (columns,) if isinstance(columns, str) else columns


def _numbers_the_rows(cells: pd.Series) -> bool:
    if len(cells) < 3 or not cells.str.fullmatch("[0-9]{1,9}").all():
        return False
    steps = cells.astype(int).diff().dropna()
    return bool(((steps > 0).all() or (steps < 0).all()) and steps.abs().median() == 1)


def holds_events(cells: pd.DataFrame, numeric: list[str], days: pd.Series, findings: Findings) -> bool:
    """Whether rows are events rather than periods, judged by how their dates fall."""
    if findings.options.kind or findings.options.count_column:
        return findings.options.kind == "events"
    rows_per_day = days.value_counts().sort_index()
    repeats = len(days) - len(rows_per_day)
    few_repeats = repeats <= max(1, len(days) / 10)
    gaps = np.diff(rows_per_day.index.to_numpy()) / np.timedelta64(1, "D")
    evenly_spaced = len(gaps) == 0 or np.mean(np.abs(gaps / np.quantile(gaps, 0.5, method="lower") - 1) < 0.12) >= 0.5
    others = cells.columns.drop([*numeric, *_date_columns(findings)])
    texts = sum(not names.calendar_unit(name) for name in others)
    # Among the many columns of a case table, a name such as 'Claims paid' proves nothing.
    names_count = names.is_count_name if len(numeric) > _MANY_COLUMNS else names.mentions_count
    has_count = texts <= _MANY_COLUMNS and any(map(names_count, numeric))
    if (few_repeats and evenly_spaced) or (has_count and repeats <= 1):
        return False
    is_panel = rows_per_day.min() > 1 and rows_per_day.eq(rows_per_day.median()).mean() > 0.8
    if not numeric or (texts and not has_count and not is_panel):
        return True
    cause = "The dates are unevenly spaced"
    if repeats:
        repeated = days[days == rows_per_day.idxmax()]
        cause = f"Dates repeat ({repeated.iloc[0].date()} is in {rows_named(repeated.index)})"
    raise AmbiguousFileError(
        f"{cause}, so the rows could be events or periods. Set the kind. To add up a column by period, "
        "choose events and name that column as the count.",
        "kind",
        dict(KINDS.items()),
    )


def read_values(cells: pd.DataFrame, numeric: list[str], findings: Findings) -> pd.DataFrame:
    """The numeric columns as floats. Settles the marks, the kind and the count and exposure columns."""
    options = findings.options
    count, exposure = (
        names.find_name(wanted, cells.columns) if wanted else None
        for wanted in (options.count_column, options.exposure_column)
    )
    if options.kind == "covariates":
        count = None
    elif count is None:
        count = _named_count(cells.drop(columns=[exposure] if exposure else []), numeric)
    used = [name for name in cells if name in numeric or name in (count, exposure)]
    if not used:
        raise InputError(
            f"No column holds numbers to use (the columns are {listed(cells.columns)}). Check the "
            "separator and header row; if each row is one event, set the kind to events."
        )
    only = used[0] if len(used) == 1 and options.kind == "counts" else None
    decimal, thousands = settle_marks(cells[used], count or only, findings)
    values = cells[used].apply(parse_column, args=(decimal, thousands, findings))

    if options.exposure_column is None and options.kind != "covariates" and len(used) > 1:
        named = [name for name in used if name != count and names.is_exposure_name(name)]
        exposure = named[0] if len(named) == 1 else None
    findings.settle(exposure_column=exposure or "")
    if count is None and options.kind != "covariates":
        count = _detect_count(cells, values.drop(columns=[exposure] if exposure else []), options.kind)
    findings.settle(kind=options.kind or ("counts" if count else "covariates"), count_column=count)
    if count and count == exposure:
        raise InputError(f"{count!r} cannot be both the count and the exposure. Choose another column.")
    for name in used:
        _check_column(cells[name], values[name], {count: "count", exposure: "exposure"}.get(name), findings)
    if options.kind != "events":
        _note_unusable(cells.drop(columns=[*used, *_date_columns(findings)], errors="ignore"), findings)
    return values


def _note_unusable(unused: pd.DataFrame, findings: Findings) -> None:
    """Labels and spare dates go without saying, but an empty column or one of '12k' was meant to be used."""
    lost = []
    for name in unused:
        present = sample(unused[name][~is_missing(unused[name])])
        near_numbers = present.str.match(r"[-+<>~]?\d") & ~present.map(looks_like_date).astype(bool)
        if not names.is_time_name(name) and near_numbers.sum() >= len(present) / 2:
            lost.append(name)
    if lost:
        findings.notes.append(f"Columns without readable numbers were left out: {listed(lost)}.")


def _could_count(cells: pd.Series) -> bool:
    """For a name as weak as 'y' or 'n', the cells must agree."""
    return not _numbers_the_rows(cells) and cells.str.contains(r"^[-−]|^0[.,]\d*[1-9]").mean() < 0.1


def _named_count(cells: pd.DataFrame, numeric: list[str]) -> str | None:
    named = [name for name in cells if names.is_count_name(name)]
    named = [name for name in named if len(name) > 1 or _could_count(cells[name])]
    # A column named as the count but full of typos is reported rather than passed over.
    named = [name for name in named if name in numeric] or [name for name in named if len(name) > 1]
    named = [name for name in named if name.lower() in ("count", "counts")] or named
    return named[0] if len(named) == 1 else None


def _detect_count(cells: pd.DataFrame, values: pd.DataFrame, kind: str | None) -> str | None:
    # A few bad values do not disqualify a column: they are reported, not a reason to pick another.
    faulty = ((values % 1 > 0) | (values < 0)).sum()
    whole = list(values.columns[faulty <= np.maximum(1, values.count() / 10)])
    if not whole and kind is None:
        return None
    choices = whole or list(values.columns)
    if not choices:
        raise InputError("No column is left for the counts. Choose the count and exposure columns.")
    choices = [name for name in choices if not _numbers_the_rows(cells[name])] or choices
    choices = list(filter(names.mentions_count, choices)) or choices
    if len(choices) > 1:
        raise AmbiguousFileError(
            f"Several columns could hold the counts: {listed(choices)}. Choose the count column.",
            "count_column",
            {name: f"{name}, from {values[name].min():g} to {values[name].max():g}" for name in whole or choices},
        )
    count = choices[0]
    if kind is None and values.shape[1] > 1 and values[count].max() <= 1 and not names.mentions_count(count):
        raise AmbiguousFileError(
            f"The only column that could hold counts, {count!r}, has nothing above 1, so it may be an indicator "
            "among covariates. Set the kind.",
            "kind",
            {"counts": f"{count} holds the counts", "covariates": KINDS["covariates"]},
        )
    return count


def _check_column(cells: pd.Series, values: pd.Series, role: str | None, findings: Findings) -> None:
    unreadable = values.isna() & ~is_missing(cells)
    if role is None:
        if unreadable.any():
            findings.notes.append(
                f"Cells of {cells.name!r} that are not numbers were read as missing: "
                f"{rows_named(cells.index[unreadable])} ({quoted(cells[unreadable].iloc[0])})."
            )
        return
    faults = {"is not a number": unreadable, "is negative": values < 0}
    if role == "count":
        faults["is not a whole number"] = (values - values.round()).abs() > 1e-9
        faults[f"is over the limit of {MAX_COUNT:,}"] = values > MAX_COUNT
    for reason, faulty in faults.items():
        if faulty.any():
            value = values[faulty].iloc[0]
            shown = quoted(cells[faulty].iloc[0]) if np.isnan(value) else f"{value:.15g}"
            raise InputError(
                f"Row {faulty.idxmax()}: the {role} {shown} in {cells.name!r} {reason}. Correct it, "
                f"leave the cell empty if it is unknown, or check the {role} column and the decimal mark."
            )
    if values.isna().all():
        raise InputError(f"{cells.name!r} has no values. Choose another {role} column.")
    if cells.isin(["-", "–", "—"]).any():
        findings.notes.append(f"Dashes in {cells.name!r} were read as missing. If they mean zero, write 0.")
