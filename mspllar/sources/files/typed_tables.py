"""The cells of Parquet and Stata files. Sizes are checked before anything large is unpacked."""

import io
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from mspllar.errors import InputError
from mspllar.sources.files.grid import build_grid, check_size
from mspllar.sources.files.workbook import MAX_UNPACKED_BYTES, as_text

_PARQUET = b"PAR1"
_STATA = re.compile(rb"<stata_dta>|[\x68\x69\x6c\x6e-\x73][\x01\x02]\x01\x00")
_CHUNK_ROWS = 50_000


def is_typed_table(data: bytes) -> bool:
    return (data.startswith(_PARQUET) and b"\0" in data[:1000]) or bool(_STATA.match(data))


def _check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"The table unpacks to over {MAX_UNPACKED_BYTES >> 20} MB. Remove what is not needed.")


def _parquet_chunks(data: bytes) -> Iterator[pd.DataFrame]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    first = pq.ParquetFile(io.BytesIO(data))
    meta, schema = first.metadata, first.schema_arrow
    check_size(meta.num_rows, meta.num_columns)
    _check_unpacked(sum(meta.row_group(at).total_byte_size for at in range(meta.num_row_groups)))
    flat = [field.name for field in schema if not (pa.types.is_nested(field.type) or _is_binary(field.type))]
    # As dictionaries, a long text that every row repeats is held once.
    table = pq.ParquetFile(io.BytesIO(data), read_dictionary=flat).read(flat, use_pandas_metadata=True)
    frame = table.to_pandas()
    yield frame.reset_index(drop=frame.index.names == [None] and frame.index.dtype.kind in "iu")


def _is_binary(kind: Any) -> bool:
    return "binary" in str(kind)


def _stata_chunks(data: bytes) -> Iterator[pd.DataFrame]:
    # Any number of rows may point to one long text, so fewer are read at once where there are such.
    long_texts = max(data.rfind(b"</strls>") - data.find(b"<strls>"), 1)
    rows = max(min(_CHUNK_ROWS, MAX_UNPACKED_BYTES // long_texts), 1)
    with pd.read_stata(io.BytesIO(data), chunksize=rows) as chunks:
        for chunk in chunks:
            yield chunk.apply(_with_stata_weeks)


def _with_stata_weeks(column: pd.Series) -> pd.Series:
    """Stata's years have 52 weeks, which start on 1 January and so on changing weekdays."""
    if column.dtype.kind != "M" or column.dt.month.nunique() < 3 or not (column.dt.day_of_year % 7 == 1).all():
        return column
    return column.dt.strftime("%Y-W") + (column.dt.day_of_year // 7 + 1).astype(str)


def _text_size(column: pd.Series) -> int:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return sum(len(str(label)) * times for label, times in column.value_counts().items())
    return int(column.str.len().sum()) if column.dtype == "str" else 0


def _cell(value: object) -> str:
    return "" if pd.isna(value) else as_text(value)


def _rows(chunks: Iterator[pd.DataFrame]) -> Iterator[list[str]]:
    size = 0
    for number, chunk in enumerate(chunks):
        size += sum(_text_size(column) for _, column in chunk.items())
        _check_unpacked(size)
        if number == 0:
            yield [str(name) for name in chunk]
        # Through their shortest spelling, so that a single-precision 0.1 stays 0.1.
        columns = (each.astype(str).astype(float) if each.dtype == "float32" else each for _, each in chunk.items())
        yield from map(list, zip(*(map(_cell, column.tolist()) for column in columns), strict=True))


def read_typed_table(data: bytes) -> pd.DataFrame:
    kind, chunks = ("Parquet", _parquet_chunks) if data.startswith(_PARQUET) else ("Stata", _stata_chunks)
    try:
        return build_grid(_rows(chunks(data))).fillna("")
    except InputError:
        raise
    except Exception as error:  # The parsers raise many unrelated types on damaged files.
        raise InputError(f"The {kind} file is damaged. Save it again, or as CSV.") from error
