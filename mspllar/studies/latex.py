"""Models side by side as a LaTeX table, in which a user's text is never a command."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from mspllar.inference.parametrisation import ParameterName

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
    joiners = (r"\allowbreak{}" if longest_word and width(word) > longest_word else "" for word in words)
    return " ".join(joiner.join(map(_sign, word)) for joiner, word in zip(joiners, words, strict=True))


# What fits on a page of the article class, in the small font.
_LINES = 36
_LETTERS_ACROSS = 64
_MOST_LINES_OF_A_NAME = 6
_FIRST_SHARE = 0.3  # of the width, for the headings if they must wrap
_MOST_WIDE_COLUMNS, _CROWDED, _MOST_COLUMNS = 3, 3, 6  # models
_SYMBOLS = {"a": "a", "b": "b", "d": "d", "phi": r"\phi", "gamma": r"\gamma"}
_FAMILIES = {"poisson": "Poisson", "negbin": "NB", "zip": "ZIP", "zinb": "ZINB"}
_OPTIONS = {"method": "Likelihood", "init": "Start values", "cov_type": "Standard errors"}  # shown if they differ
_SIZES = {"regimes": "Regimes", "nobs": "Observations", "parameters": "Parameters"}
CRITERIA = {"llf": "Log-likelihood", "aic": "AIC", "bic": "BIC", "log_evidence": "Log evidence"}


def _fitted(text: object, share: float, align: str) -> str:
    """In a box of this share of the width, if it is too long for that."""
    room = max(int(share * _LETTERS_ACROSS) - 1, 4)
    if width(text := " ".join(str(text).split())) <= room:
        return escaped(text)
    most = room * _MOST_LINES_OF_A_NAME
    text = text if len(text) <= most else f"{text[: most // 2]}…{text[-most // 2 :]}"
    box = rf"\dimexpr{share:.3f}\linewidth-2\tabcolsep\relax"
    return rf"\parbox[t]{{{box}}}{{\{align} {escaped(text, int(0.8 * room))}\strut}}"


def _number(value: float, decimals: int = 3) -> str:
    if value == 0 or 10 ** (1 - decimals) / 2 <= abs(value) < 1e6:
        return f"{value:z.{decimals}f}"
    digits, _, exponent = f"{value:.2e}".partition("e")
    return rf"{digits} \times 10^{{{int(exponent)}}}"


def _heading(name: ParameterName, share: float) -> str:
    regimes = "".join(map(str, name.regimes))
    if name.term in _SYMBOLS:
        return f"${_SYMBOLS[name.term]}_{{{regimes}}}$"
    if lag := re.fullmatch(r"b(\d+)", name.term):
        return f"$b_{{{regimes}}}$, lag {lag[1]}"
    return _fitted(_in_words(name), share, "raggedright")


def _in_words(name: ParameterName) -> str:
    if len(name.regimes) == 2:
        return f"Log odds {name.regimes[0]} → {name.regimes[1]}: {name.term.partition('.')[2] or 'intercept'}"
    return f"{'Extra zeros' if name.term == 'extra_zeros' else name.term}, regime {name.regimes[0]}"


def _height(text: object, share: float) -> int:
    """In lines, generously."""
    return min(width(str(text)) // max(int(0.8 * share * _LETTERS_ACROSS), 3) + 1, _MOST_LINES_OF_A_NAME + 2)


def _row(heading: str, cells: Iterable[object]) -> str:
    return " & ".join([heading, *map(str, cells)]) + r" \\"


def _error(cell: pd.Series) -> str:
    if pd.notna(cell.note):
        return f"({cell.note})"
    return "" if pd.isna(cell.std_error) else f"$({_number(cell.std_error)})$"


def _note(criteria: pd.DataFrame) -> str:
    methods = {
        "ml": "Maximum-likelihood (ML) estimates have standard errors in brackets.",
        "bayes": "Bayesian estimates are posterior medians, with standard deviations in brackets; their "
        "log-likelihood, AIC and BIC are at the posterior mode.",
    }
    failed = ", ".join(map(escaped, criteria.index[~criteria.converged]))
    return " ".join(map(methods.__getitem__, criteria.estimator.unique())) + (failed and f" Not converged: {failed}.")


def to_latex(
    coefficients: pd.DataFrame, terms: Mapping[str, ParameterName], criteria: pd.DataFrame, sample: str
) -> str:
    """A table that is too long or too wide for a page is continued in others, since that needs no package."""
    values = coefficients.loc[:, (slice(None), ["estimate", "std_error"])].astype(float).stack([0, 1]).dropna()
    most = _MOST_WIDE_COLUMNS if any(len(_number(each)) > len("-12.345") for each in values) else _MOST_COLUMNS
    groups = np.array_split(np.arange(len(criteria)), -(-len(criteria) // most))
    pages = [(len(at), page) for at in groups for page in _pages(coefficients, terms, criteria, criteria.index[at])]
    captions = [f"Models of the counts, {escaped(sample)}. {_note(criteria)}", *["Continued."] * (len(pages) - 1)]
    return "\n".join(_table(rows, caption, models) for (models, rows), caption in zip(pages, captions, strict=True))


def _pages(
    coefficients: pd.DataFrame, terms: Mapping[str, ParameterName], every: pd.DataFrame, models: pd.Index
) -> list[list[str]]:
    criteria = every.loc[models]
    first = max(_FIRST_SHARE, 1 - 0.24 * len(criteria))
    other = (1 - first) / len(criteria)
    blocks = []
    for label, name in terms.items():
        cells = [coefficients.loc[label, model] for model in criteria.index]
        estimates = ("" if pd.isna(each.estimate) else f"${_number(each.estimate)}$" for each in cells)
        rows = [_row(_heading(name, first), estimates), _row("", map(_error, cells))]
        blocks.append((rows, 1 + (1 if name.term in _SYMBOLS else _height(_in_words(name), first))))
    closing = [
        r"\hline",
        _row("Estimator", criteria.estimator.map({"ml": "ML", "bayes": "Bayesian"})),
        _row("Distribution", criteria.family.replace(_FAMILIES)),
        *(_row(heading, criteria[name]) for name, heading in _OPTIONS.items() if every[name].nunique() > 1),
        *(_row(heading, criteria[name]) for name, heading in _SIZES.items()),
        *(
            _row(heading, ("" if np.isnan(value) else f"${value:.2f}$" for value in criteria[name]))
            for name, heading in CRITERIA.items()
            if criteria[name].notna().any()
        ),
    ]
    pages = [list[str]()]
    room = (whole := _LINES - max(_height(name, other) for name in criteria.index))
    for rows, height in [*blocks, (closing, len(closing))]:
        if height > room:
            pages = [*pages, []]
            room = whole
        pages[-1] = pages[-1] + rows
        room = room - height
    header = _row("", (_fitted(name, other, "centering") for name in criteria.index))
    return [[header, r"\hline", *rows] for rows in pages]


def _table(rows: list[str], caption: str, models: int) -> str:
    size = r"\small" if models < _CROWDED else r"\footnotesize\setlength{\tabcolsep}{2pt}"
    opening = [
        r"\begin{table}",
        r"\centering",
        size,
        rf"\caption{{{caption}}}",
        rf"\begin{{tabular}}{{l{'c' * models}}}",
    ]
    return "\n".join([*opening, r"\hline", *rows, r"\hline", r"\end{tabular}", r"\end{table}", ""])
