"""The cells of CSV and other delimited text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import dropwhile, islice

import pandas as pd

from mspllar.errors import InputError
from mspllar.sources.files.grid import build_grid
from mspllar.sources.files.numbers import looks_like_number
from mspllar.sources.files.options import Findings
from mspllar.sources.files.spellings import looks_like_date

# Commas come late because they also occur inside the numbers and dates of files that use the others.
_SEPARATORS = "\t;|, "
_PROSE = re.compile(r"\t(?:\S+ ){4,}[^\W\d]+\.$")  # a footnote may happen to have a word for each column


def read_delimited(text: str, findings: Findings) -> pd.DataFrame:
    declared = re.match(r'"?sep=([^"\r\n])"?(?=[\r\n])', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    # Comments and code fences are blanked, not removed, so that rows keep their numbers.
    text = re.sub(r"(?m)^(```.*|# .*\".*)$", "", text) if "```" in text or "# " in text else text
    separator = findings.options.separator or (declared[1] if declared else _detect_separator(text))
    findings.settle(separator=separator)
    try:
        return build_grid(_rows(text, separator, strict=True))
    except csv.Error:
        return build_grid(_single_line_rows(text, separator))


def _rows(text: str, separator: str, strict: bool = False) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")
    trimmed = (line.strip().replace("\t", " ") for line in lines) if separator == " " else lines
    return csv.reader(trimmed, delimiter=separator, skipinitialspace=True, strict=strict)


def _single_line_rows(text: str, separator: str) -> Iterator[list[str]]:
    """Sloppy quoting is harmless only as long as it swallows no rows."""
    number = 0
    with suppress(csv.Error):
        for row in _rows(text, separator):
            if any("\n" in cell for cell in row):
                break
            number += 1
            yield row
        else:
            return
    raise InputError(f"Row {number + 1} or a later one has an unclosed quote or an overlong cell. Correct it.")


def _detect_separator(text: str) -> str:
    start = text[:500_000]
    lines = [line for line in start.splitlines()[:200] if line.strip() and not line.startswith("#")]
    if _mixes_tabs_and_spaces(lines):
        return " "
    agreement = {}
    for separator in _SEPARATORS:
        widths: Counter[int] = Counter()
        with suppress(csv.Error):
            rows = islice(_rows(start, separator), 200)
            widths.update(len(row) for row in rows if "".join(row).strip() and not row[0].startswith("#"))
        split = [count for width, count in widths.items() if width > 1]
        if sum(split) > widths.total() / 4 and not _splits_values(lines, separator):
            agreement[separator] = (sum(split) + max(split)) / widths.total()
    if "|" in agreement and "," in agreement and _are_within_names(lines):
        del agreement["|"]
    if len(agreement) > 1:
        agreement.pop(" ", None)
    if not agreement or max(agreement.values()) < 0.6:
        return ";" if any("," in line for line in lines) else ","
    return next(mark for mark, share in agreement.items() if share >= 0.75 * max(agreement.values()))


def _are_within_names(lines: list[str]) -> bool:
    """Whether bars are part of names, as in 'Prices|Homes'. Commas then split more rows alike than bars do."""
    bars, commas = (Counter(line.count(mark) for line in lines if mark in line) for mark in "|,")
    return max(commas.values(), default=0) > max(bars.values(), default=0)


def _mixes_tabs_and_spaces(lines: list[str]) -> bool:
    """Whether runs of white space make the same columns in every row, where tabs alone do not."""
    lines = [line for line in lines if not _PROSE.search(line)]
    widths = Counter(len(line.split()) for line in lines)
    if not any("\t" in line for line in lines) or any(mark in lines[-1] for mark in ";|"):
        return False
    width = widths.most_common(1)[0][0]
    table = [line.strip() for line in dropwhile(lambda line: len(line.split()) != width, lines)]
    in_step = sum(len(line.split()) == width for line in table) >= 0.9 * len(table)
    # Single spaces may be inside a date or a name, and are believed only if the rows have tabs in different places.
    by_tabs = {line.count("\t") for line in table if len(line.split()) == width}
    return in_step and by_tabs != {width - 1} and (len(by_tabs) > 1 or bool(re.search(r"\d  +[-\d]", table[-1])))


def _splits_values(lines: list[str], separator: str) -> bool:
    """Whether this is one column whose values hold the mark, as '2,5' and 'Jan 5, 2020' do."""
    if separator not in ", " or len(lines) < 2:
        return False
    if separator not in lines[0].strip():
        return all(looks_like_number(line) or looks_like_date(line) for line in lines[1:])
    return separator == " " and all(looks_like_date(line) for line in lines[1:]) and "  " not in lines[1]
