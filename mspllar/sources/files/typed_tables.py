"""The cells of Parquet and Stata files. Sizes are checked before anything large is unpacked."""

import io
import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from mspllar.sources.files.grid import build_grid, check_size
from mspllar.sources.files.names import is_time_name, mentions_count
from mspllar.sources.files.workbook import MAX_UNPACKED_BYTES, as_text, check_unpacked, reporting_damage

_MOST_ROWS_AT_ONCE = 50_000
_BYTES_PER_NUMBER = 32
_INTEGERS, _TEXT, _STRUCT = (4, 5, 6), 8, 12  # the types of Thrift's compact protocol that a page's header uses
_UNPACKED, _PACKED = 2, 3  # its fields


def _varint(stream: io.BytesIO) -> int:
    value = 0
    for shift in range(0, 70, 7):
        value |= ((byte := stream.read(1)[0]) & 0x7F) << shift
        if byte < 0x80:
            return value
    raise ValueError("an overlong number")


def _integer_fields(stream: io.BytesIO) -> dict[int, int]:
    """Those of one struct, by number. pyarrow has no call that gives a page's header."""
    fields = {}
    number = 0
    while byte := stream.read(1)[0]:
        kind = byte & 0x0F
        number = number + (byte >> 4) if byte >> 4 else _varint(stream) // 2
        if kind in _INTEGERS:
            fields[number] = _varint(stream) // 2
        elif kind == _TEXT:
            stream.seek(_varint(stream), io.SEEK_CUR)
        elif kind == _STRUCT:
            _integer_fields(stream)
        elif kind not in (1, 2):  # true and false, which take no bytes
            raise ValueError("an unknown field")
    return fields


def _page_sizes(data: bytes, chunk: Any) -> Iterator[int]:
    """Unpacked, as each page declares it. The reader allocates just that, and refuses a page that holds more."""
    stream = io.BytesIO(data)
    start = stream.seek(min(filter(None, (chunk.dictionary_page_offset, chunk.data_page_offset)), default=len(data)))
    while stream.tell() < min(start + chunk.total_compressed_size, len(data)):
        header = _integer_fields(stream)
        yield header[_UNPACKED]
        stream.seek(header[_PACKED], io.SEEK_CUR)


def _largest_row(data: bytes, meta: Any) -> int:
    """No text is longer than its page, though every row may repeat it."""
    total = 0
    largest = [_BYTES_PER_NUMBER] * meta.num_columns
    for group in map(meta.row_group, range(meta.num_row_groups)):
        for at, chunk in enumerate(map(group.column, range(meta.num_columns))):
            for size in _page_sizes(data, chunk):
                check_unpacked(total := total + size)
                largest[at] = max(largest[at], size if "BYTE_ARRAY" in chunk.physical_type else 0)
    return sum(largest)


def _with_periods(frame: pd.DataFrame, schema: Any) -> pd.DataFrame:
    """Until pandas has used Parquet itself, its periods arrive as their numbers."""
    for field in schema:
        if (meta := field.metadata or {}).get(b"ARROW:extension:name") == b"pandas.period":
            frequency = json.loads(meta[b"ARROW:extension:metadata"])["freq"]
            ordinals = frame[field.name].fillna(pd.NaT.value).astype("int64")
            frame[field.name] = pd.PeriodIndex.from_ordinals(ordinals, freq=frequency)
    # The first quarter of a fiscal year is not that of the calendar.
    fiscal = [name for name, kind in frame.dtypes.items() if "Q-" in str(kind) and "Q-DEC" not in str(kind)]
    return frame.assign(**{name: frame[name].dt.start_time for name in fiscal})


def read_parquet(data: bytes) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(io.BytesIO(data))
    meta = file.metadata
    schema = file.schema_arrow
    check_size(meta.num_rows, meta.num_columns)
    flat = [field.name for field in schema if not (pa.types.is_nested(field.type) or "binary" in str(field.type))]
    at_once = min(max(MAX_UNPACKED_BYTES // 2 // max(_largest_row(data, meta), 1), 1), _MOST_ROWS_AT_ONCE)
    batches = []
    rows = 0
    size = 0
    for batch in file.iter_batches(at_once, columns=flat, use_threads=False):
        # Each batch may carry its own copy of a dictionary, which would count many times.
        columns = [each.dictionary_decode() if pa.types.is_dictionary(each.type) else each for each in batch.columns]
        batches.append(pa.table(columns, batch.schema.names))
        check_size(rows := rows + batch.num_rows, len(flat))
        check_unpacked(size := size + batches[-1].nbytes)
    table = pa.concat_tables(batches) if batches else schema.empty_table().select(flat)
    frame = _with_periods(table.to_pandas(ignore_metadata=True), schema)
    index = [name for name in (schema.pandas_metadata or {}).get("index_columns", []) if name in flat]
    numbering = [name for name in index if name.startswith("__index") and frame[name].dtype.kind in "iu"]
    frame = frame[[*index, *frame.columns.drop(index)]].drop(columns=numbering if len(index) == 1 else [])
    return frame.rename(columns={"__index_level_0__": "index"})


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
