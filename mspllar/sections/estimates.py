"""The chosen model's coefficients and regimes, how they were found, and the paper's test."""

from contextlib import suppress

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mspllar.analysis.digits import signed, two_digits
from mspllar.analysis.fitted import Analysis
from mspllar.analysis.labels import ESTIMATOR_WORDS, Labels, regime_name, regime_phrase
from mspllar.errors import InputError
from mspllar.models.fit import Fit
from mspllar.models.switching import FEWEST_VISITS, WALD_ASSUMES, Result
from mspllar.sections.blocks import Blocks, Chart, Folded, Heading, Lead, Link, Note, Slot, Table, Text
from mspllar.sections.canvas import axis, dots, figure, literal, regime_colour, rule
from mspllar.sections.effects.switching import fixed_in
from mspllar.sections.tables import by_parameter, by_regime, headed
from mspllar.studies.bootstrap import Bootstrap
from mspllar.text import amount, capitalised, listed, plural


def _duration(result: Result, regime: int, periods: float, labels: Labels) -> str:
    """With its 95% interval if the chance of staying has one, since a few spells say little of their mean length."""
    sample = len(result.data.counts)
    if not periods <= sample:
        return "is not seen to end"
    lasts = f"lasts about {plural(round(periods), labels.period)}"
    staying = result.conf_int().reindex([f"gamma[{regime},{regime}]"]).iloc[0]
    shortest, longest = (float(f"{end:.2g}") for end in 1 / (1 - staying.clip(upper=1 - 1e-12)))
    if not (shortest <= periods <= longest and round(shortest) < round(longest)):
        return lasts
    return f"{lasts} ({amount(shortest)} {f'to {amount(longest)}' if longest <= sample else 'or more'})"


def estimates_finding(result: Result, labels: Labels) -> str:
    table = result.regime_table()
    visits = result.smoothed_probabilities.sum()
    if result.specification.has_hidden_risk:
        factor = amount(np.exp(result.hidden_risk.risk.std()), 2)
        return f"In this model the hidden risk typically multiplies or divides the expected {labels.noun} by {factor}."
    if result.k_regimes == 1:
        return f"With one regime the persistence (a + b) is {two_digits(table.persistence[1])}."
    clauses = []
    unit = f" {labels.noun} a {labels.period}"
    for regime, row in table.iterrows():
        if visits[regime] < FEWEST_VISITS:
            clauses.append(f"regime {regime} hardly ever holds")
            continue
        length = _duration(result, regime, row.duration, labels)
        clauses.append(f"{regime_phrase(result, regime)} averages {two_digits(row.mean_count)}{unit} and {length}")
        unit = ""
    return f"In this model {'; '.join(clauses)}."


def approximation(result: Result) -> str:
    """May raise InputError for a series too long for the exact method."""
    if result.specification.has_hidden_risk:
        jumps = result.specification.frailty == "jumps"
        how = "followed by its mean and variance alone" if jumps else "integrated out by Laplace's approximation"
        return f"The hidden risk is {how}, so the likelihood is close, and not exact."
    needless = "With one regime or no feedback the likelihood is exact."
    gaps = ""
    avoided = "This is the exact likelihood"
    if result.specification.lags and result.nobs < len(result.data.counts):
        needless = "The likelihood needs no merging of regime histories."
        avoided = "This likelihood keeps the regime histories apart"
        gaps = " Where a missing count is needed as a lag, its expected value stands in: that is an approximation."
    if not result.specification.path_dependent:
        return needless + gaps
    exact = result.exact
    if result.specification.method == "exact":
        return f"{avoided}: refining to {exact.bins:,} bins moved it by {exact.change:.1g}.{gaps}"
    gap = result.llf - exact.llf
    return (
        f"At its peak the log-likelihood is {signed(result.llf, 2)} with the regime histories merged, and "
        f"{signed(exact.llf, 2)} with them kept apart: merging makes it {amount(abs(gap), 2)} too "
        f"{'high' if gap > 0 else 'low'}, or {amount(2 * abs(gap), 1)} points of AIC.{gaps}"
    )


def search_health(result: Fit) -> str:
    estimate = result.estimate
    converged = estimate.converged if estimate else result.converged
    state = "The search converged" if converged else "The search did not converge"
    if estimate is not None:
        state += f", and {estimate.starts_at_best} of {plural(estimate.starts, 'start')} reached this peak"
    if pd.isna(result.log_evidence):
        return f"{state}."
    runs = "disagree" if converged and not result.converged else "agree" if converged else "are of little use"
    return (
        f"{state}. The sampler's independent runs {runs}; they gave {len(result.draws):,} draws and a log evidence of "
        f"{signed(result.log_evidence, 1)}."
    )


def papers_test_finding(result: Result) -> str:
    """What the paper's test finds in a maximum-likelihood fit. It is no verdict, so it speaks of b alone."""
    tests = result.contagion_test()
    if tests.empty:
        return "This model has no contagion term (b) to test."
    fixed = fixed_in(result, result.specification.lag_names)
    groups = {
        "puts b above zero": tests.contagion,
        "does not put b above zero": ~tests.contagion & tests.p_value.notna(),
        "cannot be made, for want of a standard error,": tests.p_value.isna() & ~fixed,
        "is not made, since b is fixed,": fixed,
    }
    clauses = [
        f"{words} in {regime_phrase(result, *tests.index[chosen])}" if result.k_regimes > 1 else words.rstrip(",")
        for words, chosen in groups.items()
        if chosen.any()
    ]
    return f"At the 5% level the test {listed(clauses)}."


def coefficient_table(result: Fit, labels: Labels, named: bool = False) -> pd.DataFrame:
    """A `named` regime has its word. Files do without, so that a row's label survives a refit."""
    table = result.conf_int().set_axis(["Lower 95%", "Upper 95%"], axis=1)
    # Zero is not a hypothesis of interest for a probability or a dispersion.
    signed = result.pvalues.notna() & np.array([name.scale == "linear" for name in result.model.terms.values()])
    if len(draws := result.draws) > 1:
        first = pd.DataFrame({"Median": draws.median(), "Std. deviation": result.bse})
        table = first.join(table).assign(**{"Probability above 0": (draws > 0).mean().where(signed)})
    else:
        table.insert(0, "Estimate", result.params)
        table.insert(1, "Std. error", result.bse)
        table["p-value"] = result.pvalues.where(signed)
    if result.missing_errors:
        table["Note"] = pd.Series(result.missing_errors).str.capitalize().reindex(table.index, fill_value="")
    return by_parameter(table, labels, result.model.terms, result if named else None)


def regime_table(result: Result, labels: Labels) -> pd.DataFrame:
    headings = {
        "mean_count": "Mean count",
        "share": f"Share of {labels.period}s",
        "long_run_share": "Share in the long run",
        "duration": f"Expected duration, {labels.period}s",
        "persistence": "Persistence (a + b)",
    }
    return by_regime(result, headed(result.regime_table(), headings))


def transitions(result: Result) -> pd.DataFrame:
    numbers = range(1, result.k_regimes + 1)
    origins = pd.Index([regime_name(result, j) for j in numbers], name="From")
    return pd.DataFrame(result.transition_matrix.to_numpy(), origins, [f"Chance of regime {j} next" for j in numbers])


def episodes(result: Result, labels: Labels) -> pd.DataFrame:
    headings = {"start": "From", "end": "To", "length": f"{capitalised(labels.period)}s", "mean_count": "Mean count"}
    return by_regime(
        result, headed(result.episodes().set_index("regime"), headings | {"probability": "Probability, mean"})
    )


def coefficient_chart(result: Fit, labels: Labels) -> go.Figure:
    """Covariate effects are drawn per standard deviation, so that they share an axis with a and b."""
    centres = result.draws.median()
    ends = result.conf_int()
    signed = [name.term for name in result.model.terms.values() if name.scale == "linear" and len(name.regimes) == 1]
    own = [term for term in signed if term not in result.data.exog_names]
    scales = dict.fromkeys(sorted(own, key=lambda term: term[0] != "b"), 1.0)  # contagion first
    spreads = dict(zip(result.data.exog_names, result.data.of_mean.covariates.std(axis=0), strict=True))
    terms = [literal(labels.term(name) + (", per SD" if name in spreads else ""), 26) for name in scales | spreads]
    factors = np.array(list((scales | spreads).values()))
    traces = []
    for j in range(1, result.k_regimes + 1):
        names = [result.labels_of(name)[j - 1] for name in scales | spreads]
        values, lower, upper = (column[names].to_numpy() * factors for column in (centres, ends.lower, ends.upper))
        rows = np.arange(len(names)) + 0.6 * (j - (result.k_regimes + 1) / 2) / result.k_regimes
        trace = dots(
            values, rows, regime_name(result, j), regime_colour(j), 11, text=terms, hovertemplate="%{text}: %{x:.4~r}"
        )
        trace["error_x"] = {"array": upper - values, "arrayminus": values - lower, "thickness": 2.5, "width": 0}
        trace["marker"]["symbol"] = np.where(np.isnan(lower), "diamond-open", "circle")
        traces.append(trace)
    y_axis = axis("", tickvals=np.arange(len(terms)), ticktext=terms, range=[len(terms) - 0.5, -0.5], showgrid=False)
    height = 110 + len(terms) * max(46, 16 * result.k_regimes)
    x_axis = axis(f"{ESTIMATOR_WORDS[result.estimator].centre} and 95% interval", showgrid=True)
    return figure(traces, height, xaxis=x_axis, yaxis=y_axis, shapes=[rule(0, "x")], showlegend=result.k_regimes > 1)


def _regimes(result: Result, labels: Labels) -> Blocks:
    yield Heading(
        "Regimes",
        "Persistence near 1 means that a shock fades slowly. A regime is called busier or quieter only if its counts "
        "plainly are, and otherwise goes by its number.",
    )
    yield Table("Regimes", regime_table(result, labels))
    yield Heading("Transitions", f"The chance of each regime in the next {labels.period}, given the current one.")
    if result.data.drivers:
        yield Note("Covariates move these chances, so each is its mean while the regime held.")
    yield Table("Transitions", transitions(result))
    yield Folded("Unbroken spells of the most probable regime", Table("Episodes", episodes(result, labels)))


def estimates(analysis: Analysis) -> Blocks:
    result = analysis.result
    labels = analysis.labels
    if isinstance(result, Result):
        yield Lead(estimates_finding(result, labels))
    yield Slot("weight")
    yield Slot("doubts")
    yield Chart("Coefficients with 95% intervals", coefficient_chart, result, labels)
    yield Note(
        *labels.notes(result.remarks, result), "An open diamond has no interval." if result.missing_errors else ""
    )
    yield Heading(
        "Coefficients", "Covariate effects are per unit of the transformed covariate. Any p-values are two-sided."
    )
    yield Table(
        "Coefficients", coefficient_table(result, labels, named=True), in_full=coefficient_table(result, labels)
    )
    if isinstance(result, Result) and result.k_regimes > 1:
        yield from _regimes(result, labels)


def search(analysis: Analysis) -> Blocks:
    yield Text(search_health(analysis.result))
    if isinstance(analysis.result, Result):
        with suppress(InputError):  # the series is too long for the exact method
            yield Text(approximation(analysis.result))


def has_papers_test(result: Result) -> bool:
    return bool(result.specification.lags) and not result.specification.has_hidden_risk


def papers_test(analysis: Analysis) -> Blocks:
    result = analysis.maximum_likelihood
    yield Text(papers_test_finding(result), WALD_ASSUMES)
    if result is not analysis.result:
        yield Text("It is made on the maximum-likelihood fit, whose regimes may differ from the Bayesian fit's.")
    headings = {
        "b": "Contagion (b)",
        "std_error": "Std. error",
        "z": "z",
        "p_value": "p-value, b > 0",
        "p_two_sided": "p-value, two-sided",
    }
    yield Table("Wald test", by_regime(result, headed(result.contagion_test(), headings)))
    yield Note("A one-sided test of b > 0 at the 5% level. With several lags, b is their sum.")
    yield Link("overview", "See the verdict")


def other_intervals(analysis: Analysis, profile: pd.DataFrame | None, bootstrap: Bootstrap | None) -> Blocks:
    """For the parameters that the last kind covers."""
    result = analysis.result
    found = {"Wald": result.conf_int(), "Profile": profile, "Bootstrap": bootstrap and bootstrap.table}
    ends = [
        headed(table, {"lower": f"{kind}, lower", "upper": f"{kind}, upper"})
        for kind, table in found.items()
        if table is not None
    ]
    table = pd.concat([result.params.rename("Estimate"), *ends], axis=1).loc[ends[-1].index]
    yield Table("Other intervals", by_parameter(table, analysis.labels, result.model.terms))
    yield Note("All are 95% intervals.")
    if bootstrap:
        yield Note(
            f"The bootstrap rests on {len(bootstrap.draws):,} simulated series; {bootstrap.failed:,} more failed."
        )
