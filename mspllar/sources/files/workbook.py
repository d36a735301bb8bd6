"""The cells of an Excel or OpenDocument workbook. Formulas give their saved results; nothing is evaluated."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

import pandas as pd
from python_calamine import CalamineWorkbook, CellError, SheetTypeEnum, SheetVisibleEnum

from mspllar.errors import InputError
from mspllar.sources.files.grid import build_grid, check_size
from mspllar.sources.files.numbers import STORED_SUFFIX, looks_like_number
from mspllar.sources.files.spellings import looks_like_date

MAX_UNPACKED_BYTES = 200 * 2**20
_MAX_PACKING_RATIO = 100
_FEWEST_DATA_ROWS = 5
_DAMAGED = (
    "The file is damaged, protected by a password, or not a workbook; or a cell lies far outside its table. "
    "Save the table alone, as .xlsx or CSV."
)
_XLSX = b"PK\x03\x04"
_XLS = b"\xd0\xcf\x11\xe0"


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"The table unpacks to over {MAX_UNPACKED_BYTES >> 20} MB. Remove what is not needed.")


def is_workbook(data: bytes) -> bool:
    return data.startswith((_XLSX, _XLS))


class Workbook:
    def __init__(self, data: bytes) -> None:
        with reporting_damage(_DAMAGED):
            _refuse_overpacked(data)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [each for each in self._book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        if not sheets:
            raise InputError("The workbook has no sheets with cells.")
        self.names = tuple(each.name for each in sheets)
        self._visible = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible] or self.names

    def data_sheets(self) -> list[str]:
        """The visible sheets that hold a table rather than notes; at least one."""
        sizes = {name: sum(map(_has_value, self._rows(name, 200))) for name in self._visible}
        return [name for name in sizes if sizes[name] >= min(_FEWEST_DATA_ROWS, max(sizes.values()))]

    def grid(self, name: str) -> pd.DataFrame:
        return build_grid(self._rows(name)).fillna("")

    def _rows(self, name: str, most: int | None = None) -> Iterator[list[str]]:
        with reporting_damage(_DAMAGED):
            sheet = self._book.get_sheet_by_name(name, load_merged_cells=False)
            check_size(sheet.total_height, sheet.total_width)
            rows = sheet.to_python(skip_empty_area=False, nrows=most, preserve_errors=True)
        return ([*map(as_text, row)] for row in rows)


@contextmanager
def reporting_damage(message: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # The parsers raise a dozen unrelated types on damaged files.
        raise InputError(message) from error


def _refuse_overpacked(data: bytes) -> None:
    parts = zipfile.ZipFile(io.BytesIO(data)).infolist() if data.startswith(_XLSX) else []
    unpacked = sum(part.file_size for part in parts)
    if unpacked > min(MAX_UNPACKED_BYTES, max(_MAX_PACKING_RATIO * len(data), 2**22)):
        raise InputError(f"The workbook unpacks to {unpacked >> 20:,} MB, which is too much. Save it as CSV.")


def as_text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value)
        return text.removesuffix(".0") if value.is_integer() or "e" in text else text + STORED_SUFFIX
    if isinstance(value, CellError):
        return value.value
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)


def _has_value(row: list[str]) -> bool:
    return any(looks_like_number(cell) or looks_like_date(cell) for cell in row)
