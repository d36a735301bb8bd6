"""The parts of a written date. Some spellings take the whole column: 2001-02 may be a month or a fiscal year."""

import re
from typing import NamedTuple

import pandas as pd

from mspllar.sources.files.names import MONTH_NUMBERS, plain
from mspllar.sources.files.numbers import STORED_SUFFIX, is_missing
from mspllar.sources.files.options import Findings


class Parts(NamedTuple):
    """A date's numbers. `form` says what they are:

    'D' year, month, day; 'M', 'Q', 'W' year and the period within it; 'Y' year; 'serial' days since 1970;
    'open' three numbers as written, in an order still to be decided; 'unknown' a placeholder; '' unreadable.
    """

    form: str
    first: int = 0
    second: int = 1
    third: int = 1


_UNREADABLE = Parts("")
_ISO = re.compile(r"([1-8]\d{3})-(\d\d)-(\d\d)(?:[T ]\d\d:[\d:.+Z-]+|/\d{4}-\d\d-\d\d)?")
_PLACEHOLDER = re.compile(
    r"(.*\D)?9999(\D.*)?|9999\d{4}|\d{4}-?w99|0+[-/.]0+[-/.]0+|0001-01-01.*|0?[01][/.]0?0[/.]1900"
)
_REMARK = re.compile(r"(?<=\d) ?[(\[][a-z][a-z ]*\d?[)\]]$|(?<=\w) ?\*+$")  # such as [r] and (provisional)
_TIME = re.compile(r"(?<=\d)(?:t|,? +|:)\d\d?:\d\d[\d:.,]* ?(?:[ap]\.?m\.?)? ?(?:[a-z]{1,4})? ?(?:[+-][\d:]+)?$")
_FILLERS = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=\d)(?:st|nd|rd|th|er)\b|(?<=\b\d)e\b|\b(?:of|de)\b|^fy|['’]"
)
_SHAPES = {
    shape: reading
    for reading, shapes in {
        ("D", 0, 1, 2): "Ynn Ymn",
        ("D", 2, 1, 0): "nmY nmn",
        ("D", 2, 0, 1): "mnY mnn",
        ("open", 0, 1, 2): "nnY nnn",
        ("pair", 0, 1): "Yn",
        ("pair", 1, 0): "nY",
        ("M", 0, 1): "Ym nm",
        ("M", 1, 0): "mY mn",
        ("M", 0, 2): "YMn",
        ("Q", 0, 2): "YQn",
        ("Q", 0, 1): "YnQ",
        ("Q", 2, 1): "QnY Qnn",
        ("Q", 2, 0): "nQY nQn",
        ("W", 0, 2): "YWn",
        ("W", 2, 1): "WnY",
        ("Y", 0): "Y",
    }.items()
    for shape in shapes.split()
}
_MARKERS = {"m": "M"} | dict.fromkeys(
    ("q", "qtr", "quarter", "quartal", "kwartaal", "kvartal", "trimestre", "k", "t"), "Q"
)
_MARKERS |= dict.fromkeys(("w", "wk", "week", "kw"), "W")
DAY_OF_1970 = {1900: 25_569, 1960: 3_653, 1970: 0}  # by the year that days are numbered from


def split_date(cell: str, unit: str | None = None) -> Parts:
    """`unit` is what the column's name says that the 05 of 2020-05 counts, if not months."""
    if iso := _ISO.fullmatch(cell):
        return Parts("D", int(iso[1]), int(iso[2]), int(iso[3]))
    if len(cell) > 60:
        return _UNREADABLE
    text = _REMARK.sub("", plain(cell))
    if _PLACEHOLDER.fullmatch(text):
        return Parts("unknown")
    within_year = unit if unit in ("Q", "W") else "M"
    if digits := re.fullmatch(r"(\d+)(?:[.,]0*)?|(\d{5}|\d{10})[.,]\d+(?:e0)?", text):
        return _split_digits(digits[1] or digits[2], within_year)
    text = _FILLERS.sub(" ", _TIME.sub("", text))
    tokens = re.findall(r"\d+|[^\d\s,./:_\u2010-\u2015年月日년월일-]+", text)
    # A month may be named in two languages, as in Jan/janv.
    tokens = [
        each
        for each, before in zip(tokens, ["", *tokens], strict=False)
        if MONTH_NUMBERS.get(each, 0) != MONTH_NUMBERS.get(before)
    ]
    shape = "".join(map(_token_shape, tokens))
    if shape == "YY" and int(tokens[1]) == int(tokens[0]) + 1 and re.search("[-/–]", text):
        return Parts("Y", int(tokens[0]))
    is_list = "," in text.rstrip(", ") and set(shape) <= {"n", "Y"}
    if shape not in _SHAPES or is_list or text.startswith("-"):
        return _UNREADABLE
    form, *positions = _SHAPES[shape]
    numbers = [MONTH_NUMBERS.get(tokens[int(at)]) or int(tokens[int(at)]) for at in positions]
    return Parts(within_year if form == "pair" else str(form), *numbers)


def _token_shape(token: str) -> str:
    if token.isdecimal():
        return "n" if len(token) <= 2 else "Y" if len(token) == 4 and int(token) >= 1000 else "?"
    return "m" if token in MONTH_NUMBERS else _MARKERS.get(token, "?")


def _split_digits(digits: str, within_year: str) -> Parts:
    number = int(digits)
    year = int(digits[:4])
    if len(digits) in (4, 6, 8) and 1500 <= year <= 2200:
        if len(digits) == 8:
            return Parts("D", year, int(digits[4:6]), int(digits[6:]))
        return Parts("Y", year) if len(digits) == 4 else Parts(within_year, year, int(digits[4:]))
    if len(digits) == 5 and within_year == "Q":
        return Parts("Q", year, int(digits[4]))
    if 10_000 <= number < 80_000:
        return Parts("serial", number - DAY_OF_1970[1900])
    if len(digits) in (9, 10, 12, 13):  # Unix time, in seconds or milliseconds
        return Parts("serial", number // (86_400 if len(digits) <= 10 else 86_400_000))
    return _UNREADABLE


def looks_like_date(cell: str) -> bool:
    """Whether a cell is a date and could not as well be a number."""
    cell = cell.strip()
    return not re.fullmatch(r"[\d ]*[.,]?\d*(e0)?|\d{1,3}(,\d+)+(\.\d+)?", cell) and bool(split_date(cell).form)


SPLIT_YEAR = r"(?:[fF][yY] ?)?[12]\d{3} ?[-/–] ?(?:\d\d){1,2}"
_POINTED_YEAR = r"(?:1[5-9]|2[01])\d\d(?:[.,]\d+)?"


def respell(cells: pd.Series, findings: Findings) -> pd.Series:
    """The column with fiscal years, decimal years and year.month numbers in their plain spelling."""
    known = ~is_missing(cells).to_numpy()
    present = cells[known].str.removesuffix(STORED_SUFFIX)
    if present.nunique() < 2:
        return cells
    plain = first_years(present)
    for other_form in (_periods_after_point, dutch_periods):
        plain = other_form(present) if plain is None else plain
    if plain is None:
        return cells
    findings.notes.append(f"Dates such as {present.iloc[1]} were read as {plain.iloc[1]}.")
    respelled = pd.Series("", cells.index, "str", cells.name)
    respelled[known] = plain.array
    return respelled


def first_years(cells: pd.Series) -> pd.Series | None:
    if not cells.str.fullmatch(SPLIT_YEAR).all():
        return None
    years = cells.str.extract(r"(\d{4})\D+(\d+)")
    return years[0] if ((years[1].astype(int) - years[0].astype(int)) % 100 == 1).all() else None


def dutch_periods(cells: pd.Series) -> pd.Series | None:
    """In 2020KW01 a Dutch file means a quarter, and a German one a week."""
    if not cells.str.fullmatch(r"\d{4}(?:MM\d\d|KW0[1-4]|JJ00)").all():
        return None
    return cells.str.replace("MM", "M").str.replace("KW0", "Q").str.removesuffix("JJ00")


def _periods_after_point(cells: pd.Series) -> pd.Series | None:
    if not cells.str.fullmatch(_POINTED_YEAR).all():
        return None
    year = cells.str[:4]
    digits = cells.str[5:]
    # Stored as a number, October's 2020.10 loses its zero.
    padded = digits.str.ljust(2, "0")
    if digits.eq("1").any() and digits.str.len().eq(2).any() and padded.str.fullmatch("0[1-9]|1[0-2]").all():
        return year + "-" + padded
    # R's time() writes February 2020 as 2020.083.
    fraction = ("0." + digits).astype(float)
    for per_year, marker in ((4, "Q"), (12, "M")):
        steps = (fraction * per_year).round()
        if steps.nunique() > 2 and (fraction - steps / per_year).abs().max() < 0.0051:
            return year + marker + (steps + 1).astype(int).astype(str)
    return None
