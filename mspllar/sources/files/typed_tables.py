"""The cells of Parquet and Stata files. Sizes are checked before anything large is unpacked."""

import io
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from mspllar.sources.files.grid import build_grid
from mspllar.sources.files.names import is_time_name, mentions_count
from mspllar.sources.files.parquet import read_parquet
from mspllar.sources.files.workbook import MAX_UNPACKED_BYTES, as_text, check_unpacked, reporting_damage

_PARQUET = b"PAR1"
_STATA = re.compile(rb"<stata_dta>|[\x68\x69\x6c\x6e-\x73][\x01\x02]\x01\x00")
_CHUNK_ROWS = 50_000
_UNKNOWN = re.compile(
    r"(?i)missing.*|unknown|refused|suppressed|n/?a|not (known|available|applicable|reported)|don.?t know"
)


def is_typed_table(data: bytes) -> bool:
    return (data.startswith(_PARQUET) and b"\0" in data[:1000]) or bool(_STATA.match(data))


def _parquet_chunks(data: bytes) -> Iterator[pd.DataFrame]:
    yield read_parquet(data)


def _stata_chunks(data: bytes) -> Iterator[pd.DataFrame]:
    # Any number of rows may point to one long text, so fewer are read at once where there are such.
    long_texts = max(data.rfind(b"</strls>") - data.find(b"<strls>"), 1)
    rows = max(min(_CHUNK_ROWS, MAX_UNPACKED_BYTES // long_texts), 1)
    with pd.read_stata(io.BytesIO(data), chunksize=rows, convert_categoricals=False) as chunks:
        labels = None
        for chunk in chunks:
            labels = _value_labels(chunks, chunk) if labels is None else labels
            named = {name: chunk[name].astype(object).replace(each) for name, each in labels.items() if each}
            yield chunk.assign(**named).apply(_with_stata_weeks)


def _value_labels(reader: Any, first: pd.DataFrame) -> dict[str, dict[Any, str]]:
    """By column, the labels to show. A count or an indicator keeps its numbers, except codes for an unknown value."""
    sets = reader.value_labels()
    found = {}
    is_one_series = any(each.is_unique for name, each in first.items() if each.dtype.kind == "M" or is_time_name(name))
    for name, label_set in zip(first, getattr(reader, "_lbllist", first), strict=True):  # pandas has no public list
        labels = sets.get(label_set, {})
        values = set(first[name].dropna())
        unknown = {code: "" for code, label in labels.items() if code and _UNKNOWN.fullmatch(label.strip())}
        is_number = mentions_count(name) or not values <= {*labels} or (is_one_series and values - {*unknown} <= {0, 1})
        found[name] = unknown if is_number else labels
    return found


def _with_stata_weeks(column: pd.Series) -> pd.Series:
    """Stata's years have 52 weeks, which start on 1 January and so on changing weekdays."""
    if column.dtype.kind != "M" or column.dt.month.nunique() < 3 or not (column.dt.day_of_year % 7 == 1).all():
        return column
    return column.dt.strftime("%Y-W") + (column.dt.day_of_year // 7 + 1).astype(str)


def _text_size(column: pd.Series) -> int:
    return int(column.str.len().sum()) if column.dtype == "str" else 0


def _cell(value: object) -> str:
    return "" if pd.isna(value) else as_text(value)


def _rows(chunks: Iterator[pd.DataFrame]) -> Iterator[list[str]]:
    size = 0
    for number, chunk in enumerate(chunks):
        size += sum(_text_size(column) for _, column in chunk.items())
        check_unpacked(size)
        if number == 0:
            yield [str(name) for name in chunk]
        # Through their shortest spelling, so that a single-precision 0.1 stays 0.1.
        columns = (each.astype(str).astype(float) if each.dtype == "float32" else each for _, each in chunk.items())
        yield from map(list, zip(*(map(_cell, column.tolist()) for column in columns), strict=True))


def read_typed_table(data: bytes) -> pd.DataFrame:
    kind, chunks = ("Parquet", _parquet_chunks) if data.startswith(_PARQUET) else ("Stata", _stata_chunks)
    with reporting_damage(f"The {kind} file is damaged. Save it again, or as CSV."):
        return build_grid(_rows(chunks(data))).fillna("")
