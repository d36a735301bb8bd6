"""From a path, bytes or file object to bytes, and from bytes to text."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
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
