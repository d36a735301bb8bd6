"""Finding the table in a grid: its header, and its rows without titles, totals and footnotes."""

import re
import unicodedata
from collections import Counter
from typing import NamedTuple

import pandas as pd

from mspllar.errors import AmbiguousFileError, InputError
from mspllar.sources.files import across, names
from mspllar.sources.files.across import Across
from mspllar.sources.files.date_columns import unit_within_year
from mspllar.sources.files.grid import listed, quoted, rows_named, sample
from mspllar.sources.files.numbers import MISSING, looks_like_number
from mspllar.sources.files.options import Findings
from mspllar.sources.files.spellings import looks_like_date
from mspllar.text import unused

_SEARCHED_ROWS = 200
_FEW_ROWS = 20
_TOTAL = (
    r"(?i:(?:\S+ )?(?:(?:sub)?total[et]?s?|sum|summ[ae]|gesamt\w*|insgesamt|totaal|average|mean|all)"
    r"(?:[ :(].{0,30})?|M13|Q05)"  # the last two are the US Bureau of Labor Statistics' codes for a whole year
)
_UNIT = re.compile(r"[(\[].*[)\]]|.*yy.*|%|-|units?|text|in .*|number|persons|percent|index", re.IGNORECASE)
_FOOTNOTE = re.compile(r"(sources?|notes?|quelle|kilde|fuente|copyright)\b|[©*#] ", re.IGNORECASE)
_REPEATED = 0.3  # the share of periods that must recur, for headings to name series
_FAR_OUTSIDE = 20  # times the largest of the other rows


class Layout(NamedTuple):
    cells: pd.DataFrame  # the data rows as text, by row number and column name
    fault: InputError | None  # why they cannot be trusted, if so; a preview still shows them
    empty_rows: pd.Index  # the numbers of the empty rows among them
    labels: tuple[str, ...]  # where periods ran across the columns, those that named the rows
    grid: pd.DataFrame  # the whole file
    places: dict[str, int]  # by name, a column's position in it
    across: Across | None


def find_table(whole: pd.DataFrame, findings: Findings) -> Layout:
    margin = next(at for at in whole if whole[at].fillna("").ne("").any())  # empty columns before the table
    grid = without_trailer(whole.iloc[:, margin:].rename(columns=lambda at: at - margin), findings)
    filled = grid.fillna("")
    types = [_column_type(filled[column]) for column in filled]
    header_row = given = findings.options.header_row
    if header_row is None:
        header_row = _detect_header(grid.head(_SEARCHED_ROWS), types)
    elif header_row and header_row not in grid.index:
        raise InputError(f"Row {header_row} is empty or past the end of the file. Choose another header row.")

    header = [""] * len(types)
    if header_row:
        header = across.header_in(grid, header_row)
    below = filled[filled.index > header_row]
    if len(below) < _FEW_ROWS and across.periods_in(header):  # the titles would outweigh them
        types = [_column_type(below[column]) for column in below]
    if joined := _with_second_row(header, below, types):
        header = joined
        below = below.iloc[1:]
    if header_row and len(header) == len(types) and (grouped := _under_headings(below, types)) is not None:
        header = [*header, "Group"]
        below = grouped
        types = [*types, "word"]
    body = _data_rows(below, header, types, findings)
    if _omits_row_labels(header, body, types):
        header = ["", *header]
    fault = _find_fault(header, body) or (_doubtful_first_row(body) if given is None and not header_row else None)
    if not isinstance(fault, AmbiguousFileError):
        findings.settle(header_row=header_row)
    header += [""] * (len(types) - len(header))
    used = [at for at, name in enumerate(header) if name or body[at].ne("").any()]
    places = {name: margin + at for at, name in enumerate(_unique_names(header, margin)) if at in used}
    cells, labels, keys, headings = across.stacked(body.iloc[:, used].set_axis(list(places), axis=1), findings)
    stacked = Across(keys, {parts: places.pop(name) for name, parts in headings.items()}) if keys else None
    if cells.empty:
        fault = fault or _find_fault(header, cells)
    span = pd.RangeIndex(body.index[0], body.index[-1]) if len(body) else body.index
    return Layout(cells, fault, span.difference(grid.index), labels, whole, places, stacked)


def _cell_type(cell: str) -> str:
    if cell.lower() in MISSING:
        return ""
    return "date" if looks_like_date(cell) else "number" if looks_like_number(cell) else "word"


def _column_type(cells: pd.Series) -> str:
    seen = Counter(map(_cell_type, sample(cells.iloc[len(cells) // 2 :]).tolist()))
    if seen["date"] + seen["number"] < max(1, seen["word"] / 2):
        return "word" if seen["word"] else ""
    return "date" if seen["date"] >= seen["number"] else "number"


def _matches(row: list[str], types: list[str]) -> list[str]:
    """The types of the row's dates and numbers that stand in a column of their own kind."""
    return [
        kind for cell, kind in zip(row, types, strict=True) if kind in ("date", "number") and _cell_type(cell) == kind
    ]


def _is_data(row: list[str], types: list[str]) -> bool:
    matches = _matches(row, types)
    misplaced = [kind for cell, kind in zip(row, types, strict=True) if kind and _cell_type(cell) == "word"]
    return "date" in matches or ("date" not in misplaced and len(matches) > misplaced.count("number"))


def _heads_numbered_columns(top: pd.DataFrame, number: int, types: list[str]) -> bool:
    """Whether a row of numbers is a header: its first cell names a period, or is absent above the rows' names."""
    row = top.loc[number].dropna().tolist()
    below = top[top.index > number].fillna("")
    if len(below) < 3 or types[0] not in ("number", "date") or below[0].eq("").any():
        return False
    return names.is_time_name(row[0]) or row[0] == "" or _omits_row_labels(row, below, types)


def _detect_header(grid: pd.DataFrame, types: list[str]) -> int:
    top = grid.fillna("")
    rows = dict(zip(top.index.tolist(), top.to_numpy().tolist(), strict=True))
    first_number, first = next(iter(rows.items()))
    if len(first) > 1 and first == ["", *map(str, range(len(first) - 1))]:
        return first_number  # How pandas saves unnamed columns.
    fewest = min(2, sum(map(bool, types)))
    data = (number for number, row in rows.items() if sum(map(bool, row)) >= fewest and _is_data(row, types))
    start = next(data, first_number + 1)
    if periods := across.period_header(top.loc[: start + 1], start, types) or across.widest_period_header(top):
        return periods
    scores = {}
    for number, row in rows.items():
        labels = {cell for cell in row if cell and not _UNIT.fullmatch(cell)}
        is_title = fewest > 1 and not any(row[1:])
        if number < start and not is_title and "word" in map(_cell_type, row) and not _is_data(row, types):
            familiar = any(names.is_time_name(cell) or names.is_count_name(cell) for cell in labels)
            familiar = (familiar and not any(map(looks_like_date, labels))) or row[0] == "Title"
            scores[number] = (len(labels) + familiar, number)
    named = max(scores.values(), default=(0, 0))
    if start in rows and named[0] < fewest and _heads_numbered_columns(grid, start, types):
        return start
    return named[1]


def _names_years(name: str, kind: str) -> bool:
    return kind == "number" and names.calendar_unit(name) == "Y"


def _with_second_row(header: list[str], below: pd.DataFrame, types: list[str]) -> list[str] | None:
    """A heading that spans columns, as one name with each of those under it."""
    row = below.iloc[0].tolist() if len(below) else []
    spanned = [at for at, name in enumerate(header) if not name and row and _cell_type(row[at]) == "word"]
    if not any(types[at] == "number" and any(header[:at]) for at in spanned) or _matches(row, types):
        return None
    above = pd.Series(header).replace("", None).ffill().fillna("")
    return [f"{above[at]} {row[at]}".strip() if row[at] else name for at, name in enumerate(header)]


def _under_headings(below: pd.DataFrame, types: list[str]) -> pd.DataFrame | None:
    """Runs of the same periods, each under a name of its own, with that name in a last column."""
    if types[0] not in ("date", "number") or len(types) < 2 or below.empty:
        return None
    is_alone = below.iloc[:, 1:].eq("").all(axis=1)
    is_heading = is_alone & ~is_alone.shift(-1, fill_value=True)
    is_heading[is_heading] = below.loc[is_heading, 0].map(_cell_type).eq("word")
    if is_heading.sum() < 2 or not is_heading.iloc[0] or below.loc[~is_alone, 0].duplicated().mean() < _REPEATED:
        return None
    names_above = below[0].where(is_heading).ffill().where(~is_alone, "")
    return pd.concat([below, names_above.rename(len(types))], axis=1)[~is_heading]


def _data_rows(body: pd.DataFrame, header: list[str], types: list[str], findings: Findings) -> pd.DataFrame:
    timed = (at for at, kind in enumerate(types[: len(header)]) if kind == "date" or _names_years(header[at], kind))
    clock = next(timed, None) if types.count("date") <= 1 else None
    across_header = bool(across.periods_in(header))
    with_numbers = body.index[body.iloc[:, 1:].ne("").any(axis=1)] if across_header else []

    def is_remark(number: int) -> bool:
        row = body.loc[number].tolist()
        if _FOOTNOTE.match(row[0]) and "date" not in _matches(row, types) and types[0] != "word":
            return True
        if clock is not None and re.fullmatch(r"\D{3,}", row[clock]) and _cell_type(row[clock]) == "word":
            return not re.fullmatch(_TOTAL, row[clock])  # such as an identifier above the years, or their median
        if across_header and number < body.index[-1] and not any(row[1:]) and number + 1 in with_numbers:
            return False  # the heading of a group of rows
        # A typo among digits is no remark: it has to be reported.
        return not _matches(row, types) and any(
            _cell_type(cell) == "word" and re.search(r"[^\W\d]{2}|[%#(\[]", cell) for cell in row
        )

    remarks: set[int] = set()
    if {"date", "number"}.intersection(types):
        for edge in (body.index[:_SEARCHED_ROWS], body.index[::-1][:_SEARCHED_ROWS]):
            for number in edge:
                if not is_remark(number):
                    break
                remarks.add(number)
    commented = body[body[0].str.startswith("# ")]
    remarks.update(commented.index[commented.iloc[:, 1:].eq("").all(axis=1)])
    like_header = body[body[len(header) - 1].eq(header[-1])].iloc[:, : len(header)]
    remarks.update(like_header.index[like_header.eq(header).all(axis=1)])
    labels = [at for at, kind in enumerate(types) if kind][:3]
    totals = pd.Series(False, index=body.index)
    has_years = any(map(names.mentions_year, header)) or any(across.holds_years(body[at]) for at in labels if len(body))
    for at in labels:
        named = body[at].str.fullmatch(_TOTAL)
        if named.any() and types[at] in ("word", "") and body[at].eq("").mean() > 0.5:
            named &= body[at].shift(-1).ne("")  # a label that is printed once heads the rows below it
        if named.any() and not (
            types[at] == "word" and _names_series(body[at][~named], header, named.sum() > 1 and has_years)
        ):
            totals |= named & _is_rare_label(body[at], types[at], "date" in types)
    for at in (at for at, kind in enumerate(types) if kind == "date"):
        totals[totals] = ~body.loc[totals, at].map(looks_like_date).astype(bool)

    if remarks:
        first = next(filter(None, body.loc[min(remarks)]))
        findings.notes.append(f"Text outside the data was skipped: {rows_named(sorted(remarks))} ({quoted(first)}).")
    if totals.any():
        findings.notes.append(f"Totals were dropped: {rows_named(body.index[totals])}.")
    return body[~totals & ~body.index.isin(remarks)]


def _names_series(others: pd.Series, header: list[str], recurs: bool) -> bool:
    """Whether a total among these labels is a series to choose, as among regions, and not the sum of a year."""
    name = header[others.name] if others.name < len(header) else ""
    if names.is_time_name(name) or unit_within_year(others.rename(name)):
        return False
    return bool(across.periods_in(header)) or recurs


def _is_rare_label(cells: pd.Series, kind: str, dated: bool) -> bool:
    """'All' or 'Total' down a whole column of text is a category, not a sum."""
    return kind != "word" or dated or cells.str.fullmatch(_TOTAL).sum() <= max(1, len(cells) / 4)


def _omits_row_labels(header: list[str], body: pd.DataFrame, types: list[str]) -> bool:
    """R's write.table names every column but the first."""
    if len(header) != len(types) - 1 or body.empty or body.iloc[:, -1].eq("").any():
        return False
    numbered = body[0].tolist() == [str(number) for number in range(1, len(body) + 1)]
    return numbered or (types[0] == "date" and not names.is_time_name(header[0]))


def _find_fault(header: list[str], body: pd.DataFrame) -> InputError | None:
    if body.empty:
        return InputError("There are no rows of data. Check the header row, or export the file again.")
    for at in range(len(header), body.shape[1]):
        spilled = body[at].str.match(r"\d")
        if spilled.any():
            return InputError(
                f"Row {spilled.idxmax()} has more cells than the header, ending in "
                f"{quoted(body[at][spilled].iloc[0])}. Put quotes round values that contain the separator, "
                "or set the separator or header row."
            )
    return None


def _doubtful_first_row(body: pd.DataFrame) -> InputError | None:
    """Codes that name the columns look like a row of data, but for their size."""
    values = sample(body).apply(pd.to_numeric, errors="coerce").dropna(axis=1, how="all")
    first = values.iloc[0]
    rest = values.iloc[1:]
    if len(rest) < 5 or values.empty or not (first > _FAR_OUTSIDE * (rest.abs().max() + 1)).all():
        return None
    number = int(body.index[0])
    shown = listed(body.iloc[0])
    return AmbiguousFileError(
        f"Row {number} ({shown}) is far larger than the rest, so it may name the columns. Set the header row.",
        "header_row",
        {number: f"Row {number} names the columns", 0: f"Row {number} holds data"},
    )


def _unique_names(header: list[str], margin: int) -> list[str]:
    unique: dict[str, None] = {}
    for position, cell in enumerate(header, margin + 1):
        name = " ".join(unicodedata.normalize("NFC", cell).split()) or names.UNNAMED.format(position)
        unique[unused(name, unique)] = None
    return list(unique)


_MOST_ROWS = 300
_HEADING = re.compile(r"(?i).*:|(foot ?)?notes?|legend|fu(ß|ss)noten|anmerkungen")
_DATED_NOTE = re.compile(r"(?i)((last|next|date) )?(updated?|released?|published|revised|extracted|retrieved)\b")


def _has_value(row: list[str]) -> bool:
    """Beyond its first cell. A mark for a missing value is one."""
    return any(
        cell and (cell.lower() in MISSING or looks_like_number(cell) or looks_like_date(cell)) for cell in row[1:]
    )


def _is_prose(row: list[str]) -> bool:
    return any(len(cell.split()) >= 3 for cell in row[1:])


def without_trailer(grid: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Rows of words alone, after the last row with values, and set off from it by an empty row or a heading."""
    tail = grid.tail(_MOST_ROWS).fillna("")
    rows = dict(zip(tail.index.tolist(), tail.to_numpy().tolist(), strict=True))
    last = max(
        (number for number, row in rows.items() if _has_value(row) and not _DATED_NOTE.match(row[0])), default=None
    )
    after = [number for number in rows if last and number > last]
    for at, number in enumerate(after):
        first, *others = rows[number]
        is_heading = not any(others) and bool(_HEADING.fullmatch(first))
        is_data = [
            looks_like_date(rows[each][0]) or (looks_like_number(rows[each][0]) and not _is_prose(rows[each]))
            for each in after[at:]
        ]
        if is_heading or (number - 1 not in rows and not any(is_data)):
            text = quoted(next(filter(None, rows[number])))
            findings.notes.append(f"Text outside the data was skipped: {rows_named(after[at:])} ({text}).")
            return grid.loc[: number - 1]
    return grid
