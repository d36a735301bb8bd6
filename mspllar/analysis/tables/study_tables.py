"""Studies as tables with words for headings."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mspllar.analysis.tables.fit_tables import by_parameter, by_regime, headed
from mspllar.analysis.words.labels import Labels
from mspllar.inference.maximum_likelihood import ON_A_BOUND
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.models.switching import FilterStep, Result
from mspllar.sources.catalogue import entry_for
from mspllar.studies.backtest import Backtest
from mspllar.studies.comparison import NO_COVARIATE, Comparison
from mspllar.studies.monte_carlo import MonteCarlo
from mspllar.studies.recovery import Recovery
from mspllar.studies.replication import DEFAULT, PRINTED, TRANSPOSED, paper_terms
from mspllar.studies.rolling import RollingContagion
from mspllar.text import listed, plural

CALIBRATION = {
    "rps": "Ranked probability score",
    "coverage": "Coverage of 90% range",
    "passed_95": "Share above 95% level",
    "passed_99": "Share above 99% level",
}
_CRITERIA = {"mse": "MSE", "aic": "AIC", "bic": "BIC"}
_SIZES = {"parameters": "Parameters", "df": "Degrees of freedom"}
_SIMULATION = {"bias": "Bias", "se": "SE", "mean_se": "Mean estimated SE"}
_SOURCES = {PRINTED: "Paper", TRANSPOSED: "Ours, transposed", DEFAULT: "Ours, default"}


def _doubt(result: Result) -> str:
    if not result.converged:
        return "Did not converge"
    return "An estimate is on a bound" if ON_A_BOUND in result.missing_errors.values() else ""


def _flagged(table: pd.DataFrame, comparison: Comparison) -> pd.DataFrame:
    notes = [*map(_doubt, comparison.results.values())]
    return table.assign(Note=notes) if any(notes) else table


def weighed_covariates(found: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    headings = {"gain": "Gain in log evidence", "estimate": "Effect, %", "lower": "Lower 95%", "upper": "Upper 95%"}
    table = headed(found, headings)
    cases = [found.p_value.isna(), found.clear, found.p_value < SIGNIFICANCE]
    table.insert(0, "Finding", np.select(cases, ["No verdict", "A clear effect", "May be chance"], "No clear effect"))
    return table.rename(index=labels.term).rename_axis("Covariate")


def regime_comparison(comparison: Comparison) -> pd.DataFrame:
    table = _flagged(headed(comparison.table, _SIZES | {"llf": "Log-likelihood"} | _CRITERIA), comparison)
    return table.rename(index=lambda regimes: plural(regimes, "regime")).rename_axis("Model")


def _regimes_where(flags: pd.DataFrame) -> list[str]:
    """Per row, the regimes (columns, in order) that are flagged. A missing flag is a test that could not be made."""

    def words(row: pd.Series) -> str:
        found, untested = (np.flatnonzero(marks) + 1 for marks in (row.fillna(False).astype(bool), row.isna()))
        if len(untested) == len(row):
            return "No test"
        if len(row) == 1:
            return "Yes" if len(found) else "No"
        return (listed(found) or "None") + (f" (no test in {listed(untested)})" if len(untested) else "")

    return [words(row) for _, row in flags.iterrows()]


def covariate_comparison(comparison: Comparison, labels: Labels) -> pd.DataFrame:
    source = comparison.table
    table, single = headed(source, _CRITERIA), source.filter(like="effect_p_").shape[1] == 1
    for heading, prefix in (("Significant", "effect_p_"), ("Wald test puts b above 0", "contagion_p_")):
        p_values = source.filter(like=prefix)
        flags = (p_values < SIGNIFICANCE).where(p_values.notna())
        table[heading if single else f"{heading} in regime"] = _regimes_where(flags)
    table.loc[table.index == NO_COVARIATE, table.columns[-2]] = ""
    named = _flagged(table, comparison).rename(index=lambda key: labels.term(key) or "No covariate")
    return named.rename_axis(source.index.name.capitalize())


def covariate_details(comparison: Comparison, labels: Labels) -> pd.DataFrame:
    kinds = {"effect": "Effect", "effect_p": "p-value, effect", "contagion_p": "p-value, b > 0"}
    regimes = range(1, comparison.table.filter(like="effect_p_").shape[1] + 1)
    headings = {f"{kind}_{j}": f"{heading}, regime {j}" for j in regimes for kind, heading in kinds.items()}
    table = headed(comparison.table, headings).rename(index=lambda key: labels.term(key) or "No covariate")
    return table.rename_axis(comparison.table.index.name.capitalize())


def intervals(tables: Mapping[str, pd.DataFrame], result: Result, labels: Labels) -> pd.DataFrame:
    """Several kinds of interval side by side, for the parameters of the last kind."""
    names = list(tables.values())[-1].index
    ends = [headed(table, {"lower": f"{kind}, lower", "upper": f"{kind}, upper"}) for kind, table in tables.items()]
    return by_parameter(
        pd.concat([result.params.rename("Estimate"), *ends], axis=1).loc[names], labels, result.model.terms
    )


def backtest(study: Backtest) -> pd.DataFrame:
    headings = {"log_score": "Log score", "gap": f"Against {study.baseline.lower()}", "gap_se": "Std. error of that"}
    return headed(study.table, headings | CALIBRATION).rename_axis("Model")


def monte_carlo(study: MonteCarlo) -> pd.DataFrame:
    headings = {"value": "True value"} | _SIMULATION | {"coverage": "Coverage of 95% interval"}
    return by_parameter(headed(study.table(), headings), Labels(), study.terms)


def recovery(study: Recovery) -> pd.DataFrame:
    columns = {"True value": study.truth, "Estimate": study.result.params, "Std. error": study.result.bse}
    return by_parameter(pd.DataFrame(columns), Labels(), study.result.model.terms)


def filter_step(step: FilterStep, result: Result) -> pd.DataFrame:
    headings = {
        "prior": "Probability before (prior)",
        "expected": "Expected count",
        "evidence": "Evidence: the chance of this count",
        "posterior": "Probability after (posterior)",
    }
    return by_regime(result, headed(step.table, headings))


def paper_comparison(table: pd.DataFrame) -> pd.DataFrame:
    return headed(table, _SIZES | _CRITERIA).rename(index=_SOURCES).rename_axis(["Regimes", "Source"])


def paper_estimates(table: pd.DataFrame, regimes: int) -> pd.DataFrame:
    headings = [_SOURCES[source] if part == "estimate" else f"SE, {source.lower()}" for source, part in table]
    return by_parameter(table.set_axis(headings, axis=1), Labels(), paper_terms(regimes))


def paper_likelihoods(table: pd.DataFrame) -> pd.DataFrame:
    headings = {
        "paper": "Paper, from its AIC",
        "transposed": "Transposed",
        "ehg": "Printed equations",
        "exact": "Exact",
    }
    return headed(table, headings).rename_axis("Regimes")


def paper_figures(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=str.capitalize).rename_axis("Figure")


def _beside(paper: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    sides = (("paper", paper), ("ours", ours))
    return pd.DataFrame({f"{name}, {side}": table[name] for name in ours for side, table in sides if name in table})


def paper_covariates(table: pd.DataFrame) -> pd.DataFrame:
    sides = []
    for side in (table[PRINTED], table[DEFAULT]):
        significant = pd.Series(_regimes_where(side.filter(like="significant")), side.index).where(side.aic.notna(), "")
        sides.append(headed(side, _CRITERIA).astype(float).assign(**{"Significant in regime": significant}))
    return _beside(*sides).rename(index=lambda key: entry_for(key).title).rename_axis("Covariate")


def paper_simulation(table: pd.DataFrame) -> pd.DataFrame:
    both = _beside(headed(table[PRINTED], _SIMULATION), headed(table[DEFAULT], _SIMULATION | {"coverage": "Coverage"}))
    words = {label: Labels().parameter(name) for label, name in paper_terms(2).items()}
    return both.rename(index=words, level="parameter").rename_axis(["Case", "Length", "Parameter"])


def calibration_table(means: pd.DataFrame) -> pd.DataFrame:
    return headed(means, CALIBRATION).rename_axis("Model")


def totals_table(study: Backtest) -> pd.DataFrame:
    headings = {"observed": "What happened", "mean": "Mean", "lower": "5%", "upper": "95%"}
    return headed(study.totals.xs(study.tested, axis=1, level=1), headings).rename_axis("From")


def rolling_table(study: RollingContagion) -> pd.DataFrame:
    headings = {"start": "From", "b": "Contagion (b)", "lower": "Lower 95%", "upper": "Upper 95%"}
    clear = {"Clearly above zero": study.clear.map({True: "Yes", False: "No"})}
    return headed(study.table, headings).assign(**clear).rename_axis("To")
