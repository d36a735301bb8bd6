"""From a path, bytes or file object to bytes, and from bytes to text."""

import codecs
import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from mspllar.errors import InputError
from mspllar.limits import MAX_FILE_BYTES
from mspllar.sources.files.options import Findings

Source = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[Any]

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp932",
    "cp949",
    "gb18030",
    "cp950",
]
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


def decode(data: bytes, findings: Findings) -> str:
    encoding = findings.options.encoding or _detect_encoding(data)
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


def _detect_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:_SAMPLE]
    even = start[::2].count(0)
    odd = start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    as_utf8 = data.decode(errors="replace")
    broken = as_utf8.count("\ufffd") - data.count("\ufffd".encode())
    not_ascii = len(as_utf8) - len(as_utf8.encode("ascii", errors="ignore"))
    if broken <= not_ascii / 4:
        return "utf-8"
    return _detect_code_page(data)


def _detect_code_page(data: bytes) -> str:
    # Digits swamp a statistical detector, so it sees only the cells that are not ASCII.
    first = re.search(rb"[\x80-\xff]", data)
    start = max(first.start() - 50, 0) if first else 0
    cells = re.split(rb"[,;\t\r\n]", data[start : start + _SAMPLE])
    sample = b" ".join(cell for cell in cells if not cell.isascii())
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"  # Accents scattered through Latin text, on which detectors are unreliable.

    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
