"""A Parquet file's table, read within the limit on size whatever its footer claims."""

import io
import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from mspllar.sources.files.grid import check_size
from mspllar.sources.files.workbook import MAX_UNPACKED_BYTES, check_unpacked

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
