"""What kind of file some bytes are, told by their content, and what is inside an archive."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import PurePosixPath
from typing import IO, Any

from mspllar.errors import InputError
from mspllar.limits import MAX_FILE_BYTES

_ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open}
_REFUSED = {
    rb"%PDF": "a PDF document",
    rb"\{\\rtf": "a rich-text document",
    rb"\$FL[23]": "an SPSS file",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file",
    rb"RD[AXB][23]\n|X\n\x00\x00\x00[\x02\x03]": "an R data file",
    rb"ARROW1|FEA1": "a Feather file",
    rb"\x89HDF": "an HDF5 file",
    rb"SQLite format 3": "an SQLite database",
    rb"\x00\x01\x00\x00Standard (Jet|ACE)": "an Access database",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file",
    rb"\x93NUMPY": "a NumPy file",
    rb"\x80[\x02-\x05]": "a Python pickle, which could run code if opened",
    rb"ORC[\x00-\x1f]": "an ORC file",
    rb"Obj\x01": "an Avro file",
    rb"(\xef\xbb\xbf)?(CHARSET|AXIS-VERSION)=": "a PC-Axis file",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb".{257}ustar[\x00 ]": "a tar archive",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
}
_REFUSED_BY_MEMBER = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint file",
    "Index/Document.iwa": "a Numbers or Pages file",
}
_NO_TABLE = re.compile(r"(?i)\..*|(read ?me|licen[cs]e|metadata|codebook).*|.*\.(pdf|md|html?|docx?|json|xml|png|do)")


def _refusal(what: str) -> InputError:
    return InputError(f"This is {what}. That format is not read: save the table as CSV or .xlsx.")


def refuse_known_formats(data: bytes) -> None:
    for pattern, what in _REFUSED.items():
        if re.match(pattern, data[:300], re.DOTALL):
            raise _refusal(what)


def _within_limit(open_stream: Callable[[], IO[bytes]]) -> bytes:
    """Declared sizes can lie, so no more than the limit is unpacked."""
    try:
        with open_stream() as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, lzma.LZMAError, zlib.error):
        raise InputError("The archive is damaged, or protected by a password. Unpack it and use the table.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"The archive unpacks to over the limit of {MAX_FILE_BYTES >> 20} MB. Remove unused columns.")
    return data


def decompressed(data: bytes) -> bytes:
    """The content of a gzip, bzip2 or xz file; any other as it is."""
    opener = next((each for mark, each in _STREAMS.items() if data.startswith(mark)), None)
    opener = bz2.open if re.match(rb"BZh\d1AY&SY", data[:10]) else opener
    return _within_limit(partial(opener, io.BytesIO(data))) if opener else data


def tables_in_zip(data: bytes) -> list[str]:
    """The files of a zip archive that may be tables. Empty for a workbook, or what is no zip archive."""
    if not data.startswith(_ZIP):
        return []
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return []  # The workbook reader reports the damage.
    if refused := [what for member, what in _REFUSED_BY_MEMBER.items() if member in members]:
        raise _refusal(refused[0])
    if any(member.startswith(("xl/", "content.xml")) for member in members):
        return []
    tables = [each for each in members if not each.endswith("/") and not _NO_TABLE.fullmatch(PurePosixPath(each).name)]
    if not tables:
        raise InputError("The zip archive holds no table. Use a CSV file or a workbook.")
    return tables


def from_zip(data: bytes, member: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        content = decompressed(_within_limit(lambda: archive.open(member)))
    if tables_in_zip(content):
        raise InputError("The zip archive holds another archive. Unpack it and use the table.")
    return content
