"""Numbers as people write them."""

import re
import unicodedata

import numpy as np
import pandas as pd

from mspllar.errors import AmbiguousFileError
from mspllar.sources.files.grid import sample
from mspllar.sources.files.options import Findings

# A workbook's own fractions get an exponent, which makes their point a decimal mark under any convention.
STORED_SUFFIX = "e0"

MISSING = frozenset(
    {"", ".", "..", "...", "…", "-", "--", "–", "—", ":", "?", "*", "na", "n/a", "n.a.", "n.a", "<na>", "nd"}
    | {"nan", "nat", "null", "none", "missing", "unknown", "tbd", "k.a.", "\\n", "#n/a", "#nv", "#div/0!"}
    | {"#value!", "#wert!", "#ref!", "#num!", "#name?", "#null!"}
    | {"suppressed", "confidential", "not applicable", "not available", ": c", ": d", ": n", ": u", ": z"}
    | {"[c]", "[u]", "[w]", "[x]", "[z]"}
)
_OTHER_MARK = {".": ",", ",": "."}
_SIGNS = r"[$€£¥%]"
_UNIT = r" ?([^\W\d_]+(?:/[^\W\d_]+)?|°[CF])$"
_MULTIPLIERS = {"k": 1e3, "K": 1e3, "thousand": 1e3, "M": 1e6, "mn": 1e6, "mio": 1e6, "Mio": 1e6, "million": 1e6}
_MULTIPLIERS |= {"B": 1e9, "bn": 1e9, "billion": 1e9}
_MULTIPLIED = rf"(\d)\s?({'|'.join(_MULTIPLIERS)})$"
_FLAG = r"(?: [bdefprsu]{1,3}| ?[(\[][a-z]{1,2}[)\]])"  # provisional, revised, estimated and the like
_DIGITS = r"[-+]?(?:\d+(?:[.,' ]\d+)*\.?|[.,]\d+)"
_SCIENTIFIC = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)[eE][-+]?\d+"
_ROUGHLY_A_NUMBER = re.compile(
    rf"{_SCIENTIFIC}|[-−(]?{_SIGNS}? ?{_DIGITS} ?{_SIGNS}?[-)]?(?:{_FLAG}|{_UNIT})?|(?i:true|false)"
)
_EITHER_MARK = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_PLAIN_LINES = re.compile(r"(?:(?:-?[0-9]++(?:\.[0-9]++(?:e0)?)?)?\n)*+")
_SHORT = 2000  # cells; up to here Python is quicker than pandas, which counts in a table of hundreds of columns


def _are_plain(cells: pd.Series) -> bool:
    """Whether a short column has nothing but empty cells and numbers such as -12.5."""
    texts = cells.tolist() if len(cells) <= _SHORT else ["long"]
    lines = "".join(f"{each}\n" for each in texts)
    return lines.count("\n") == len(texts) and bool(_PLAIN_LINES.fullmatch(lines))


def is_missing(cells: pd.Series) -> pd.Series:
    if len(cells) <= _SHORT:
        found = [isinstance(each, str) and each.lower() in MISSING for each in cells.tolist()]
        return pd.Series(found, cells.index, bool, cells.name)
    return cells.str.lower().isin(MISSING)


def looks_like_number(cell: str) -> bool:
    return bool(_ROUGHLY_A_NUMBER.fullmatch(unicodedata.normalize("NFKC", cell).strip().replace("’", "'")))


def is_numeric(cells: pd.Series) -> bool:
    """Whether most of what a column holds is numbers."""
    if _are_plain(cells):
        return any(cells.tolist())
    present = sample(cells[~is_missing(cells)])
    if sum(map(looks_like_number, present.tolist())) <= len(present) / 2:
        return False
    bare = strip_decoration(present)
    return bool((_fits(bare, ".", ",") | _fits(bare, ",", ".")).mean() > 0.5)


def strip_decoration(cells: pd.Series) -> pd.Series:
    """Digits, marks and a leading sign: no currency, unit, accountants' brackets or typographic forms."""
    if _are_plain(cells):
        return cells
    decorated = ~cells.str.fullmatch(rf"[-+]?[0-9.,]*|{_SCIENTIFIC}".replace(r"\d", "[0-9]")) & ~is_missing(cells)
    if not decorated.any():
        return cells
    text = cells[decorated].str.normalize("NFKC")
    unit = re.search(r"(?<=[\d)])" + _UNIT, text.iloc[0])
    # A word counts as a unit only if it is on nearly every value, so that a typo such as '1O' is reported.
    if unit and unit[1] not in _MULTIPLIERS:
        bearing = text.str.endswith(unit[1]).sum()
        if bearing >= max(2, 0.8 * (~is_missing(cells)).sum()):
            text = text.str.removesuffix(unit[1]).str.strip()
    for pattern, replacement in (
        (rf"(\d){_FLAG}$", r"\1"),
        (rf" ?{_SIGNS} ?", ""),
        (_MULTIPLIED, r"\1"),
        ("[−–]", "-"),
        ("’", "'"),
        (r"^\((.+)\)$", r"-\1"),
        (r"^(.+)-$", r"-\1"),
        ("(?i)^true$", "1"),
        ("(?i)^false$", "0"),
    ):
        text = text.str.replace(pattern, replacement, regex=True)
    bare = cells.copy()
    bare[decorated.to_numpy()] = text.array
    return bare


def _fits(bare: pd.Series, decimal: str, thousands: str) -> pd.Series:
    group = f"[ '{thousands}]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}})"
    pattern = rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)|{_SCIENTIFIC}"
    return bare.str.fullmatch(pattern.replace(r"\d", "[0-9]"))


def _are_abbreviated(cells: pd.Series) -> np.ndarray:
    return cells.str.endswith(tuple(_MULTIPLIERS)).to_numpy(bool) & cells.str.contains(r"\d").to_numpy(bool)


def parse_numbers(cells: pd.Series, decimal: str, thousands: str) -> pd.Series:
    """Floats, NaN where a cell is missing or is not a number."""
    bare = strip_decoration(cells)
    bare = bare.where(_fits(bare, decimal, thousands))
    ungrouped = bare.str.replace(f"[ '{thousands}]", "", regex=True)
    text = bare.where(bare.str.contains("[eE]"), ungrouped).str.replace(",", ".")
    values = text.astype("float64")
    if (short := _are_abbreviated(cells)).any():
        scales = cells[short].str.normalize("NFKC").str.extract(_MULTIPLIED)[1].map(_MULTIPLIERS).to_numpy(float)
        values[short] = (values[short].to_numpy() * scales).round(4)
    return values.where(np.isfinite(values))


def parse_column(cells: pd.Series, decimal: str, thousands: str, findings: Findings) -> pd.Series:
    """As `parse_numbers`, except that a column pasted from elsewhere may plainly use the other decimal mark."""
    if decimal == "." and _are_plain(cells):
        numbers = np.array([float(each or "nan") for each in cells.tolist()])
        return pd.Series(np.where(np.isfinite(numbers), numbers, np.nan), cells.index, name=cells.name)
    values = parse_numbers(cells, decimal, thousands)
    present = (~is_missing(cells)).sum()
    if (short := _are_abbreviated(cells) & values.notna().to_numpy()).any():
        example = f"{cells[short].iloc[0]} in {cells.name!r} was read as {values[short].iloc[0]:,.15g}"
        findings.notes.append(f"{example}. Values so written are rounded.")
    if values.count() >= 0.9 * present:
        return values
    other = parse_numbers(cells, _OTHER_MARK[decimal], decimal)
    if other.count() < present:
        return values
    findings.notes.append(f"{cells.name!r} was read with {_OTHER_MARK[decimal]!r} as its decimal mark.")
    return other


def settle_marks(columns: pd.DataFrame, count_column: str | None, findings: Findings) -> tuple[str, str]:
    """The decimal and thousands marks of a file's numeric columns."""
    options = findings.options
    bare = {name: strip_decoration(cells) for name, cells in columns.items()}
    decimal = options.decimal or _OTHER_MARK.get(options.thousands or "")
    every = pd.concat(bare.values(), ignore_index=True) if bare else pd.Series([], dtype="str")
    decimal = decimal or _evident_decimal(every) or _likely_decimal(bare, count_column, findings)
    thousands = options.thousands
    if thousands is None:
        marks = (_OTHER_MARK[decimal], " ", "'")
        used = (m for m in marks if every.str.contains(rf"\d[{m}]\d{{3}}[^eE]*$").any())
        thousands = next(used, "")
    findings.settle(decimal=decimal, thousands=thousands)
    return decimal, thousands


def _evident_decimal(bare: pd.Series) -> str | None:
    """The mark under which more cells are well formed."""
    lead = int(_fits(bare, ".", ",").sum()) - int(_fits(bare, ",", ".").sum())
    return None if lead == 0 else "." if lead > 0 else ","


def _likely_decimal(bare: dict[str, pd.Series], count_column: str | None, findings: Findings) -> str:
    """Decide where every marked number looks like 1.234 or 1,234."""
    doubtful = {name: cells[cells.str.fullmatch(_EITHER_MARK)] for name, cells in bare.items()}
    doubtful = {name: cells for name, cells in doubtful.items() if len(cells)}
    if not doubtful:
        return "."
    name = count_column if count_column in doubtful else next(iter(doubtful))
    assert name is not None
    example = doubtful[name].iloc[0]
    mark = example[-4]
    digits = bare[name][bare[name].str.fullmatch(r"[-+]?[0-9]+")].str.lstrip("+-").str.len()
    if (digits > 3).any() and findings.options.separator != mark:
        return mark  # Numbers past 999 are not grouped here.
    # Counts are whole; but a lone 2.500 among small counts, or 3.000 throughout, may well be a fraction.
    large = digits.empty or digits.median() >= 3
    if name == count_column and large and not doubtful[name].str.endswith("000").all():
        findings.notes.append(f"Counts such as {example} were read as thousands.")
        return _OTHER_MARK[mark]
    if findings.options.thousands is not None:
        return mark
    if findings.options.separator == ",":
        return "."
    raise AmbiguousFileError(
        f"Row {doubtful[name].index[0]} has {example} in {name!r}, where {mark!r} could mark decimals or "
        "thousands. Set the decimal mark.",
        "decimal",
        {
            mark: f"{example} is {example.replace(',', '.')}, with three decimals",
            _OTHER_MARK[mark]: f"{example} is the whole number {example.replace(mark, '')}",
        },
    )
