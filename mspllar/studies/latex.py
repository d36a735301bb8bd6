"""Models side by side as a LaTeX table, in which a user's text is never a command."""

import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from mspllar.inference import ParameterName

_ESCAPES = {sign: rf"\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break, this and a star would be arguments
    "*": "{*}",
    "−": "$-$",
}
_SYMBOLS = {"a": "a", "b": "b", "d": "d", "phi": r"\phi", "gamma": r"\gamma"}
_FAMILIES = {"poisson": "Poisson", "negbin": "NB", "zip": "ZIP", "zinb": "ZINB"}
_OPTIONS = {"method": "Likelihood", "init": "Start values", "cov_type": "Standard errors"}  # shown if they differ
_SIZES = {"regimes": "Regimes", "nobs": "Observations", "parameters": "Parameters"}
CRITERIA = {"llf": "Log-likelihood", "aic": "AIC", "bic": "BIC", "log_evidence": "Log evidence"}


def _text(text: object) -> str:
    return " ".join(str(text).split()).translate(str.maketrans(_ESCAPES))


def _number(value: float, decimals: int = 3) -> str:
    if value == 0 or 10 ** (1 - decimals) / 2 <= abs(value) < 1e6:
        return f"{value:z.{decimals}f}"
    digits, _, exponent = f"{value:.2e}".partition("e")
    return rf"{digits} \times 10^{{{int(exponent)}}}"


def _heading(name: ParameterName) -> str:
    regimes = "".join(map(str, name.regimes))
    if name.term in _SYMBOLS:
        return f"${_SYMBOLS[name.term]}_{{{regimes}}}$"
    if lag := re.fullmatch(r"b(\d+)", name.term):
        return f"$b_{{{regimes}}}$, lag {lag[1]}"
    if len(name.regimes) == 2:
        return rf"Log odds ${regimes[0]} \to {regimes[1]}$: {_text(name.term.partition('.')[2] or 'intercept')}"
    return f"{'Extra zeros' if name.term == 'extra_zeros' else _text(name.term)}, regime {regimes}"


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
    failed = ", ".join(map(_text, criteria.index[~criteria.converged]))
    return " ".join(map(methods.__getitem__, criteria.estimator.unique())) + (failed and f" Not converged: {failed}.")


def to_latex(
    coefficients: pd.DataFrame, terms: Mapping[str, ParameterName], criteria: pd.DataFrame, sample: str
) -> str:
    lines = [_row("", map(_text, criteria.index)), r"\hline"]
    for label, name in terms.items():
        cells = [coefficients.loc[label, model] for model in criteria.index]
        lines.append(
            _row(_heading(name), ("" if pd.isna(each.estimate) else f"${_number(each.estimate)}$" for each in cells))
        )
        lines.append(_row("", map(_error, cells)))
    lines += [
        r"\hline",
        _row("Estimator", criteria.estimator.map({"ml": "ML", "bayes": "Bayesian"})),
        _row("Distribution", criteria.family.replace(_FAMILIES)),
        *(_row(heading, criteria[name]) for name, heading in _OPTIONS.items() if criteria[name].nunique() > 1),
        *(_row(heading, criteria[name]) for name, heading in _SIZES.items()),
        *(
            _row(heading, ("" if np.isnan(value) else f"${value:.2f}$" for value in criteria[name]))
            for name, heading in CRITERIA.items()
            if criteria[name].notna().any()
        ),
    ]
    caption = rf"\caption{{Models of the counts, {_text(sample)}. {_note(criteria)}}}"
    tabular = rf"\begin{{tabular}}{{l{'c' * len(criteria)}}}"
    opening = [r"\begin{table}", r"\centering", r"\small", caption, tabular, r"\hline"]
    return "\n".join([*opening, *lines, r"\hline", r"\end{tabular}", r"\end{table}", ""])
