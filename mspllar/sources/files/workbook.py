"""The cells of an Excel workbook. Formulas give their saved results; nothing is evaluated."""

import io
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from itertools import islice
from typing import Any

import pandas as pd

from mspllar.errors import InputError
from mspllar.sources.files.grid import MAX_CELLS, build_grid
from mspllar.sources.files.numbers import STORED_SUFFIX, looks_like_number
from mspllar.sources.files.spellings import looks_like_date

MAX_UNPACKED_BYTES = 200 * 2**20
_MAX_PACKING_RATIO = 100
_FEWEST_DATA_ROWS = 5
_XLSX = b"PK\x03\x04"
_XLS = b"\xd0\xcf\x11\xe0"

_Sheets = dict[str, Callable[[], Iterator[Sequence[object]]]]


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"The table unpacks to over {MAX_UNPACKED_BYTES >> 20} MB. Remove what is not needed.")


def is_workbook(data: bytes) -> bool:
    return data.startswith((_XLSX, _XLS))


class Workbook:
    def __init__(self, data: bytes) -> None:
        with _reporting_damage():
            self._sheets, self._hidden = _open_xlsx(data) if data.startswith(_XLSX) else _open_xls(data)
        if not self._sheets:
            raise InputError("The workbook has no sheets with cells.")
        self.names = tuple(self._sheets)

    def data_sheets(self) -> list[str]:
        """The visible sheets that hold a table rather than notes; at least one."""
        visible = [name for name in self.names if name not in self._hidden] or list(self.names)
        with _reporting_damage():
            sizes = {name: sum(map(_has_value, islice(self._rows(name), 200))) for name in visible}
        return [name for name in visible if sizes[name] >= min(_FEWEST_DATA_ROWS, max(sizes.values()))]

    def grid(self, name: str) -> pd.DataFrame:
        with _reporting_damage():
            return build_grid(self._rows(name)).fillna("")

    def _rows(self, name: str) -> Iterator[list[str]]:
        cells = 0
        for row in self._sheets[name]():
            cells += len(row)
            if cells > MAX_CELLS:
                raise InputError(f"The sheet has over {MAX_CELLS:,} cells, counting empty ones. Save it as CSV.")
            texts = [as_text(value) for value in row]
            while texts and not texts[-1]:
                texts.pop()
            yield texts


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # The parsers raise a dozen unrelated types on damaged files.
        raise InputError(
            "The file is damaged, protected by a password, or not an Excel workbook. Save it again as .xlsx or CSV."
        ) from error


def _open_xlsx(data: bytes) -> tuple[_Sheets, set[str]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
    if unpacked > min(MAX_UNPACKED_BYTES, max(_MAX_PACKING_RATIO * len(data), 2**22)):
        raise InputError(f"The workbook unpacks to {unpacked >> 20:,} MB, which is too much. Save it as CSV.")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Many exporters declare a wrong size.
    sheets: _Sheets = {sheet.title: partial(sheet.iter_rows, values_only=True) for sheet in book.worksheets}
    return sheets, {sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"}


def _open_xls(data: bytes) -> tuple[_Sheets, set[str]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def rows(sheet: Any) -> Iterator[list[object]]:
        return ([value(cell) for cell in row] for row in sheet.get_rows())

    sheets: _Sheets = {sheet.name: partial(rows, sheet) for sheet in book.sheets()}
    return sheets, {sheet.name for sheet in book.sheets() if sheet.visibility}


def as_text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value)
        return text.removesuffix(".0") if value.is_integer() or "e" in text else text + STORED_SUFFIX
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)


def _has_value(row: list[str]) -> bool:
    return any(looks_like_number(cell) or looks_like_date(cell) for cell in row)
