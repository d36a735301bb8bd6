"""A result in words, and its summary."""

from collections.abc import Iterable
from html import escape
from math import factorial

import numpy as np

from mspllar.model.estimation.covariance import NOT_A_MAXIMUM, UNIDENTIFIED
from mspllar.model.estimation.search import WELL_FOUND
from mspllar.model.results.estimated import EstimatedResult
from mspllar.sources.frequency import frequency_of, period_label
from mspllar.text import capitalised, listed, plural

FEWEST_VISITS = 3
_UNSETTLED = 0.01
WALD_ASSUMES = (
    "The Wald test assumes that the regimes are real and that no hidden risk moves the counts. Otherwise it rejects "
    "far too often, even on pure noise, so it is no verdict on contagion."
)


def fit_warnings(result: EstimatedResult) -> list[str]:
    """Reasons to distrust the estimates, the gravest first."""
    warnings, estimate, remedy = [], result.estimate, result.model._structure.family.if_rough
    if not result.converged:
        warnings.append(
            "These parameters were given, and are not a maximum of the constrained likelihood."
            if estimate is None
            else "The search did not converge: the likelihood is too rough here to reach a maximum, so the "
            f"estimates are unreliable and have no standard errors. {remedy}."
        )
    elif NOT_A_MAXIMUM in result.missing_errors.values():
        warnings.append(
            "The likelihood is level here but does not curve down in every direction, so there are no standard "
            "errors. The data probably support fewer regimes."
        )
    if flat := [name for name, reason in result.missing_errors.items() if reason == UNIDENTIFIED]:
        warnings.append(
            f"The data do not determine {listed(flat)}: the likelihood is flat along them (a singular Hessian), "
            "so they have no standard errors. A simpler model, with fewer regimes or terms, fits as well."
        )
    return warnings + search_warnings(result)


def search_warnings(result: EstimatedResult) -> list[str]:
    """Those that hold under either estimator."""
    warnings, estimate, specification = [], result.estimate, result.specification
    remedy = result.model._structure.family.if_rough
    if estimate is not None and estimate.starts > WELL_FOUND > estimate.starts_at_best:
        warnings.append(
            f"Only {estimate.starts_at_best} of {estimate.starts} starts reached this fit, so a better one may "
            f"exist. {remedy}."
        )
    visits = result.smoothed_probabilities.sum()
    if result.k_regimes > 1 and (rare := list(visits.index[visits < FEWEST_VISITS])):
        noun = frequency_of(result.data.index).noun
        warnings.append(
            f"Fewer than {FEWEST_VISITS} {noun}s fall in {listed(f'regime {j}' for j in rare)}. Such a regime "
            "describes outliers or nothing, and its coefficients mean little. Try fewer regimes."
        )
    if specification.method == "exact" and result.exact.change > _UNSETTLED:
        warnings.append(
            f"The exact log-likelihood still moved by {result.exact.change:.2g} at the finest bins that fit in memory."
        )
    return warnings


def fit_remarks(result: EstimatedResult) -> list[str]:
    remarks = []
    if bounds := result._uncertainty.bounds:
        remarks.append(
            f"{capitalised(listed(bounds))}. A value on a bound has no standard error; the others hold it fixed."
        )
    return remarks + data_remarks(result)


def data_remarks(result: EstimatedResult) -> list[str]:
    remarks = []
    if missing := len(result.data.counts) - result.nobs:
        remarks.append(
            f"{plural(missing, 'missing count')} integrated out; later periods use the expected value in place "
            "of a missing lag."
        )
    if fixed := result.specification.fixed:
        placed = len(result.model._structure.orders) < factorial(result.k_regimes)
        remarks.append(
            f"Fixed, not estimated: {listed(f'{label} at {value:g}' for label, value in fixed)}."
            + (
                " A regime with a fixed value keeps its number, and takes whichever periods suit that value best."
                if placed
                else ""
            )
        )
    if result.k_regimes == 1 and result.data.drivers:
        remarks.append(
            f"With one regime there are no transitions for {listed(map(repr, result.data.drivers))} to drive."
        )
    return remarks


def summary_heading(result: EstimatedResult) -> list[str]:
    specification, index, estimate = result.specification, result.data.index, result.estimate
    return [
        f"Markov-switching {result.model._structure.family.title} autoregression: {result.data.name}",
        f"{plural(result.k_regimes, 'regime')}, {specification.link} link, method {specification.method}, "
        f"{result.nobs:,} counts from {period_label(index[0])} to {period_label(index[-1])}",
        f"Log-likelihood {result.llf:.3f}   AIC {result.aic:.2f}   BIC {result.bic:.2f}   MSE {result.mse:.4g}",
        f"{plural(result.k_params, 'parameter')}; {'converged' if result.converged else 'not converged'}"
        + (f"; {estimate.starts_at_best} of {plural(estimate.starts, 'start')} reached this value" if estimate else ""),
    ]


class Summary(str):
    """What `Result.summary` returns: plain text, which a notebook shows as a table."""

    _html = ""

    def as_text(self) -> str:
        """The text, as a plain string."""
        return str(self)

    def as_html(self) -> str:
        """The same as a fragment of HTML."""
        return self._html

    _repr_html_, __repr__ = as_html, as_text


def _paragraphs(lines: Iterable[str]) -> str:
    return "".join(f"<p>{escape(line)}</p>" for line in lines)


def summary_of(result: EstimatedResult, above: list[str], headings: tuple[str, str], below: list[str]) -> Summary:
    """`headings` are those of the estimate and its error."""
    width, errors, intervals = max(map(len, result.params.index)), result.bse, result.conf_int()
    lines = [f"{'':{width}}  {headings[0]:>11}  {headings[1]:>11}  {'95% interval':>24}"]
    rows = [f'<tr><th></th><th>{headings[0]}</th><th>{headings[1]}</th><th colspan="2">95% interval</th></tr>']
    for name, value in result.params.items():
        numbers, reason = (errors[name], *intervals.loc[name]), result.missing_errors.get(name)
        lines.append(f"{name:{width}}  {value:11.4g}  {reason or '  '.join(f'{each:11.4g}' for each in numbers):>11}")
        rest = f'<td colspan="3">{reason}</td>' if reason else "".join(f"<td>{each:.4g}</td>" for each in numbers)
        rows.append(f"<tr><th>{escape(name)}</th><td>{value:.4g}</td>{rest}</tr>")
    summary = Summary("\n".join([*above, "", *lines, "", *below]).rstrip())
    heading = f"<p><strong>{escape(above[0])}</strong><br>{'<br>'.join(map(escape, above[1:]))}</p>"
    table = f'<table cellpadding="4"><thead>{rows[0]}</thead><tbody>{"".join(rows[1:])}</tbody></table>'
    summary._html = heading + table + _paragraphs(below)
    return summary


def wald_lines(result: EstimatedResult) -> list[str]:
    lines = []
    for regime, test in result.contagion_test().iterrows():
        outcome = f"p = {test.p_value:.3g} for b > 0, {test.p_two_sided:.3g} two-sided"
        lines.append(f"Wald test in regime {regime}: {'cannot be made' if np.isnan(test.p_value) else outcome}")
    return [*lines, WALD_ASSUMES] if lines else []
