"""Any text as LaTeX: never a command, in plain ASCII, and with no need of a package."""

import math
import unicodedata

_GREEK = {
    sign: unicodedata.name(sign).split()[-1].lower().replace("lamda", "lambda") for sign in "αβγδεζηθικλμνξπρςστυφχψω"
}
_MATHS = _GREEK | {sign: _GREEK[sign.lower()].capitalize() for sign in "ΓΔΘΛΞΠΣΥΦΨΩ"}
_MATHS |= {"≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx", "×": "times", "±": "pm", "→": "to", "·": "cdot"}
_LETTERS = {
    "ø": "o",
    "Ø": "O",
    "æ": "ae",
    "Æ": "AE",
    "œ": "oe",
    "ß": "ss",
    "ł": "l",
    "Ł": "L",
    "£": "pounds",
    "…": "dots",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_SIGNS = (
    {sign: rf"\{sign}" for sign in "&%$#{}"}
    | {sign: rf"$\{name}$" for sign, name in _MATHS.items()}
    | {sign: rf"{{\{name}}}" for sign, name in _LETTERS.items()}
    | {"−": "$-$", "–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "°": r"$^\circ$", "€": "EUR"}
    | {"_": r"\_", "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"[": "{[}", "*": "{*}"}  # after a line break, these would be arguments
)


def _sign(sign: str) -> str:
    if sign in _SIGNS or " " <= sign <= "~":
        return _SIGNS.get(sign, sign)
    letter = (parts := unicodedata.normalize("NFD", sign))[0]
    accent = parts[1:]
    if letter.isascii() and accent in _ACCENTS:
        return rf"\{_ACCENTS[accent]}{{{letter}}}"
    if (simpler := unicodedata.normalize("NFKC", sign)) != sign:
        return "".join(map(_sign, simpler))
    if not sign.isprintable():
        return ""
    # XeTeX and LuaTeX can print any character that the font has. pdfTeX shows its number.
    return rf'\ifx\Umathcode\undefined(U+{ord(sign):04X})\else\symbol{{"{ord(sign):04X}}}\fi{{}}'


def width(text: str) -> int:
    """In letters of average width, generously."""
    return math.ceil(sum(len("(U+0000)  ") if "symbol" in _sign(sign) else 1 + sign.isupper() / 2 for sign in text))


def escaped(text: object, longest_word: int | None = None) -> str:
    """A word longer than `longest_word` may break at any letter."""
    words = unicodedata.normalize("NFC", str(text)).split()
    joiners = (r"\allowbreak{}" * (width(word) > (longest_word or width(word))) for word in words)
    return " ".join(joiner.join(map(_sign, word)) for joiner, word in zip(joiners, words, strict=True))
