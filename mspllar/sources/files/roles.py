"""Which of a table's columns are the counts, the exposure and the covariates, and their values."""

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.limits import MAX_COUNT
from mspllar.sources.breakdown import UNNAMED, of_columns
from mspllar.sources.files import names
from mspllar.sources.files.count_column import detect_count, named_count, numbers_the_rows
from mspllar.sources.files.grid import listed, quoted, rows_named, sample
from mspllar.sources.files.numbers import is_missing, is_numeric, parse_column, settle_marks
from mspllar.sources.files.options import Findings, ReadOptions
from mspllar.sources.files.spellings import looks_like_date
from mspllar.sources.files.totals import refuse_double_counting

_DASHES = ("-", "–", "—")


def _beside_dates(cells: pd.DataFrame, findings: Findings) -> list[str]:
    return [name for name in cells if name not in findings.options.date_columns and not names.calendar_unit(name)]


def numeric_columns(cells: pd.DataFrame, findings: Findings) -> list[str]:
    """The columns of numbers, without the dates, their parts and a saved row index."""
    others = _beside_dates(cells, findings)
    return [
        name
        for name in others
        if is_numeric(cells[name])
        and not (names.is_unnamed(name) and len(others) > 1 and numbers_the_rows(cells[name]))
    ]


def text_columns(cells: pd.DataFrame, numeric: list[str], findings: Findings) -> list[str]:
    return [name for name in _beside_dates(cells, findings) if name not in numeric]


def with_zeros(counts: pd.Series, cells: pd.Series, options: ReadOptions) -> pd.Series:
    return counts.mask(cells.isin(["", *_DASHES]).to_numpy(), 0.0) if options.blank_is_zero else counts


def read_values(cells: pd.DataFrame, numeric: list[str], findings: Findings) -> pd.DataFrame:
    """The numeric columns as floats. Settles the marks, the kind and the count and exposure columns."""
    options = findings.options
    counts = [*dict.fromkeys(names.find_name(each, cells.columns) for each in options.count_columns)]
    is_sum = options.exposure_column == " + ".join(_sizes_beside(counts, numeric)) and len(counts) > 1
    exposure = (
        names.find_name(options.exposure_column, cells.columns) if options.exposure_column and not is_sum else None
    )
    counts = [] if options.kind == "covariates" else counts
    detecting = not counts and options.kind != "covariates"
    named = named_count(cells.drop(columns=[exposure] if exposure else []), numeric) if detecting else None
    used = [name for name in cells if name in (*numeric, *counts, named, exposure)]
    if not used:
        raise InputError(
            f"No column holds numbers to use (the columns are {listed(cells.columns)}). Check the "
            "separator and header row; if each row is one event, set the kind to events."
        )
    only = used[0] if len(used) == 1 and options.kind == "counts" else None
    decimal, thousands = settle_marks(cells[used], next(iter(counts), named or only), findings)
    values = pd.DataFrame({name: parse_column(cells[name], decimal, thousands, findings) for name in used})

    if options.exposure_column is None and options.kind != "covariates" and len(used) > 1:
        likely = [name for name in used if name not in (*counts, named) and names.is_exposure_name(name)]
        exposure = likely[0] if len(likely) == 1 else None
    findings.settle(exposure_column=exposure or "")
    if detecting and (found := detect_count(cells, values.drop(columns=exposure or []), named, options.kind)):
        counts = [found]
    findings.settle(kind=options.kind or ("counts" if counts else "covariates"), count_column=counts or None)
    if options.exposure_column is None and not exposure and counts and options.kind != "events":
        exposure = _number_at_risk(values, counts)
        findings.settle(exposure_column=exposure or "")
    if exposure in counts:
        raise InputError(f"{exposure!r} cannot be both the count and the exposure. Choose another column.")
    for name in used:
        role = "count" if name in counts else "exposure" if name == exposure else None
        if role == "count":
            values[name] = with_zeros(values[name], cells[name], options)
        _check_column(cells[name], values[name], role, findings)
    if options.kind != "events":
        _note_unusable(cells.drop(columns=[*used, *options.date_columns, *findings.keys], errors="ignore"), findings)
    sizes = _sizes_beside(counts, numeric)
    columns = values
    if not exposure and (options.exposure_column is None or is_sum) and sizes:
        values = _with_sizes(values, counts, sizes, findings)
    if len(counts) > 1:
        refuse_double_counting(counts, values)
        at_risk = None if values is columns else columns[sizes].set_axis(counts, axis=1)
        findings.parts = of_columns(UNNAMED, values[counts].round(), at_risk)
        values = values.drop(columns=counts).assign(**{findings.count_name: values[counts].sum(axis=1, skipna=False)})
    return values


def _number_at_risk(values: pd.DataFrame, counts: list[str]) -> str | None:
    """The one column that is named as a number of firms, or as N, and that the counts are a small part of."""
    events = values[counts].sum(axis=1)

    def holds_them(sizes: pd.Series) -> bool:
        is_whole = (sizes.dropna() % 1 == 0).all() and sizes[events > 0].notna().mean() >= 0.9
        return bool(is_whole and not (events > sizes).any() and events.sum() <= sizes.sum() / 2)

    named = [name for name in values.columns.drop(counts) if names.is_size_name(name) or names.words(name) == ("n",)]
    found = [name for name in named if holds_them(values[name])]
    return found[0] if len(found) == 1 else None


def _sizes_beside(counts: list[str], numeric: list[str]) -> list[str]:
    """Such as the obligors of each rating whose defaults are counted. Empty unless every count column has its own."""
    sizes = [names.size_beside(name, numeric) for name in counts if names.mentions_events(name)]
    return [*filter(None, sizes)] if all(sizes) and len(sizes) == len(counts) else []


def _with_sizes(values: pd.DataFrame, counts: list[str], sizes: list[str], findings: Findings) -> pd.DataFrame:
    if (values[counts].to_numpy() > values[sizes].to_numpy()).any():
        return values
    findings.settle(exposure_column=(name := " + ".join(sizes)))
    findings.notes.append(f"{name!r} was taken for the number at risk, and is the exposure.")
    return values.drop(columns=sizes).assign(**{name: values[sizes].sum(axis=1, skipna=False)})


def _note_unusable(unused: pd.DataFrame, findings: Findings) -> None:
    """Labels and spare dates go without saying, but an empty column or one of '<12' was meant to be used."""
    lost = []
    for name in unused:
        present = sample(unused[name][~is_missing(unused[name])])
        near_numbers = present.str.match(r"[-+<>~]?\d") & ~present.map(looks_like_date).astype(bool)
        is_label = names.is_time_name(name) or names.calendar_unit(name) or name in (findings.options.where or ())
        is_label = is_label or (is_numeric(unused[name]) and not present.empty)  # it numbers the rows or the periods
        if not is_label and near_numbers.sum() >= len(present) / 2:
            lost.append(name)
    if lost:
        findings.notes.append(f"Columns without readable numbers were left out: {listed(lost)}.")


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
    if (cells.isin(_DASHES) & values.isna()).any():
        advice = " If they mean none, read blanks as zero." if role == "count" else ""
        findings.notes.append(f"Dashes in {cells.name!r} were read as missing.{advice}")
