"""From a path, an open file or an archive to bytes, their kind, and their text."""

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from charset_normalizer import from_bytes

from mspllar.errors import AmbiguousFileError, InputError
from mspllar.limits import MAX_FILE_BYTES
from mspllar.sources.files.options import Findings

Source = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[Any]

# In order of preference: by its statistics alone, UTF-8 with a single € passes for cp1252, and cp1252 for Japanese.
_DETECTED = ["utf_32", "utf_16", "utf_8", "cp1252", "utf_16_le", "utf_16_be"]
ENCODINGS = {
    "utf-8": "Unicode",
    "utf-16": "Unicode, from Windows",
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "mac-roman": "Western European, from an old Mac",
    "cp932": "Japanese",
    "gb18030": "Chinese",
}
_SAMPLE = 100_000


def expanded(sources: Iterable[Source]) -> Iterator[Source]:
    """With the files that a wildcard stands for, since Windows' shells leave that to the program."""
    for source in sources:
        pattern = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
        if ("*" in pattern or "?" in pattern) and not os.path.exists(pattern):  # noqa: PTH110 - Path raises on some
            if not (found := sorted(glob.glob(os.path.expanduser(pattern.replace("[", "[[]"))))):  # noqa: PTH111, PTH207
                raise InputError(f"No file matches {pattern[:200]!r}. Check the path.")
            yield from found
        else:
            yield source


def load_bytes(source: Source) -> bytes:
    if isinstance(source, str | os.PathLike):
        try:
            with Path(source).expanduser().open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)
        except (OSError, ValueError, RuntimeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"Cannot open {str(source)[:200]!r}: {reason}. Check the path.") from None
    elif isinstance(source, bytes | bytearray | memoryview):
        data = bytes(source)
    elif hasattr(source, "read"):
        data = _read_object(source)
    else:
        raise InputError(f"Expected a path, bytes or an open file, not {type(source).__name__}.")
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"The file is over the limit of {MAX_FILE_BYTES >> 20} MB. Remove unused columns.")
    return data


def _read_object(file: IO[Any]) -> bytes:
    try:
        # An upload is read again each time an option changes.
        if hasattr(file, "seekable") and file.seekable():
            file.seek(0)
        content = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"The file cannot be read ({error}). Pass its path, or open it with 'rb'.") from None
    return content.encode(errors="replace") if isinstance(content, str) else content


def _encoding_of(data: bytes) -> str:
    possible = [each.encoding for each in from_bytes(data, cp_isolation=_DETECTED, threshold=0.5)]
    if not possible:
        message = "This is neither a text table in Unicode or Western letters, nor a workbook. Choose its encoding."
        raise AmbiguousFileError(message, "encoding", ENCODINGS)
    return min(possible, key=_DETECTED.index).replace("_", "-")


def decode(data: bytes, findings: Findings) -> str:
    encoding = findings.options.encoding or _encoding_of(data)
    try:
        text = data.decode(encoding, errors="replace").replace("\ufeff", "")
    except (LookupError, ValueError):
        raise InputError(f"{encoding!r} is not a known text encoding. Try utf-8 or cp1252.") from None
    findings.settle(encoding=encoding)
    start = text[:_SAMPLE]
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", start)) > len(start) / 100:
        raise InputError("This is neither a text table nor an Excel workbook. Save the data as CSV or .xlsx.")
    if re.match(r"""\s*(<[!?]|<html|<table|\{\s*["']|\[\s*[{\[])""", start, re.IGNORECASE):
        raise InputError("This is a web page, XML or JSON, not a table. Save the data as CSV or .xlsx.")
    if "\ufffd" in text:
        findings.notes.append(f"Some characters are not valid {encoding} and appear as \ufffd.")
    return text.replace("\0", "").replace("\x1a", "")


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
