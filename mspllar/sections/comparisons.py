"""How many regimes, and which covariates?"""

import numpy as np
import pandas as pd

from mspllar.analysis.fitted import Analysis
from mspllar.analysis.labels import Labels
from mspllar.inference.maximum_likelihood import ON_A_BOUND
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.models.switching import WALD_ASSUMES, Result
from mspllar.sections.blocks import Blocks, Caution, Chart, Folded, Heading, Lead, Note, Table
from mspllar.sections.estimates import coefficient_table
from mspllar.sections.fit import FIT_HELP, overview_chart
from mspllar.sections.tables import headed
from mspllar.studies.comparison import NO_COVARIATE, Comparison
from mspllar.text import listed, plural

_CLOSE = 2.0  # in AIC or BIC

FIT_CRITERIA = {"mse": "MSE", "aic": "AIC", "bic": "BIC"}

FIT_SIZES = {"parameters": "Parameters", "df": "Degrees of freedom"}


def preference(by_aic: str, by_bic: str, narrowly: bool = False) -> str:
    if by_aic == by_bic:
        return f"AIC and BIC both prefer {by_aic}{', but narrowly' if narrowly else ''}."
    return f"AIC prefers {by_aic}; BIC, which charges more for each parameter, prefers {by_bic}."


def is_close(table: pd.DataFrame) -> bool:
    return bool(min(table[name].nsmallest(2).diff().iloc[1] for name in ("aic", "bic")) < _CLOSE)


def regime_choice(comparison: Comparison) -> str:
    by_aic, by_bic = (plural(comparison.table[name].idxmin(), "regime") for name in ("aic", "bic"))
    if len(comparison.table) == 1:
        return f"Only the model with {by_aic} could be fitted, so there is nothing to compare."
    return preference(by_aic, by_bic, is_close(comparison.table))


def covariates_finding(found: pd.DataFrame, labels: Labels) -> str:
    clear = [labels.term(key) for key in found.index[found.clear]]
    if len(found) == 1:
        return f"{labels.term(found.index[0])} has {'a' if clear else 'no'} clear effect."
    if not clear:
        return f"None of the {len(found)} covariates has a clear effect."
    if len(clear) == 1:
        return f"Of the {len(found)} covariates, one has a clear effect: {clear[0]}."
    return f"Of the {len(found)} covariates, {len(clear)} have a clear effect. The data favour {clear[0]} most."


def screening_finding(comparison: Comparison, labels: Labels) -> str:
    aic = comparison.table.aic
    gains = aic.get(NO_COVARIATE, np.nan) - aic.drop(NO_COVARIATE, errors="ignore")
    if gains.isna().all():
        return "Too few of the models could be fitted to compare the covariates."
    if not (gains > 0).any():
        return "No covariate lowers the AIC on its own."
    return (
        f"The AIC is lowered by {(gains > 0).sum()} of {plural(len(gains), 'covariate')}; "
        f"{labels.term(gains.idxmax())} lowers it most, by {gains.max():.1f}."
    )


def selection_finding(comparison: Comparison, labels: Labels) -> str:
    added = [labels.term(key) for key in comparison.table.index if key != NO_COVARIATE]
    return f"Forward selection adds {', then '.join(added)}." if added else "Forward selection adds no covariate."


def _doubt(result: Result) -> str:
    if not result.converged:
        return "Did not converge"
    return "An estimate is on a bound" if ON_A_BOUND in result.missing_errors.values() else ""


def _flagged(table: pd.DataFrame, comparison: Comparison) -> pd.DataFrame:
    notes = [*map(_doubt, comparison.results.values())]
    return table.assign(Note=notes) if any(notes) else table


def weighed_table(found: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    headings = {"gain": "Gain in log evidence", "estimate": "Effect, %", "lower": "Lower 95%", "upper": "Upper 95%"}
    table = headed(found, headings)
    cases = [found.p_value.isna(), found.clear, found.p_value < SIGNIFICANCE]
    table.insert(0, "Finding", np.select(cases, ["No verdict", "A clear effect", "May be chance"], "No clear effect"))
    return table.rename(index=labels.term).rename_axis("Covariate")


def regime_comparison(comparison: Comparison) -> pd.DataFrame:
    table = _flagged(headed(comparison.table, FIT_SIZES | {"llf": "Log-likelihood"} | FIT_CRITERIA), comparison)
    return table.rename(index=lambda regimes: plural(regimes, "regime")).rename_axis("Model")


def regimes_where(flags: pd.DataFrame) -> list[str]:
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
    table = headed(source, FIT_CRITERIA)
    single = source.filter(like="effect_p_").shape[1] == 1
    for heading, prefix in (("Significant", "effect_p_"), ("Wald test puts b above 0", "contagion_p_")):
        p_values = source.filter(like=prefix)
        flags = (p_values < SIGNIFICANCE).where(p_values.notna())
        table[heading if single else f"{heading} in regime"] = regimes_where(flags)
    table.loc[table.index == NO_COVARIATE, table.columns[-2]] = ""
    named = _flagged(table, comparison).rename(index=lambda key: labels.term(key) or "No covariate")
    return named.rename_axis(source.index.name.capitalize())


def covariate_details(comparison: Comparison, labels: Labels) -> pd.DataFrame:
    kinds = {"effect": "Effect", "effect_p": "p-value, effect", "contagion_p": "p-value, b > 0"}
    regimes = range(1, comparison.table.filter(like="effect_p_").shape[1] + 1)
    headings = {f"{kind}_{j}": f"{heading}, regime {j}" for j in regimes for kind, heading in kinds.items()}
    table = headed(comparison.table, headings).rename(index=lambda key: labels.term(key) or "No covariate")
    return table.rename_axis(comparison.table.index.name.capitalize())


def number_of_regimes(analysis: Analysis, comparison: Comparison) -> Blocks:
    table = regime_comparison(comparison)
    chosen = analysis.inputs.specification
    yield Lead(regime_choice(comparison))
    criteria_first = table[["AIC", "BIC", *table.columns.drop(["AIC", "BIC"])]]  # a phone shows no more
    yield Table("Number of regimes", criteria_first, in_full=table)
    lacks = {"fixed values": chosen.fixed, "hidden risk": chosen.has_hidden_risk}
    yield Note(FIT_HELP, *(f"These models have no {name}." for name in lacks if lacks[name]))
    for regimes, reason in comparison.skipped.items():
        yield Caution(f"{plural(regimes, 'regime')}: {reason}")


def each_number_of_regimes(labels: Labels, comparison: Comparison) -> Blocks:
    for regimes, result in comparison.results.items():
        name = plural(regimes, "regime")
        yield Heading(name)
        yield from map(Caution, labels.notes(result.warnings, result))
        yield Chart(f"Predictions with {name}", overview_chart, result, labels, height=240 if regimes == 1 else 340)
        yield Folded(f"Estimates with {name}", Table(f"Estimates with {name}", coefficient_table(result, labels)))


def weighed_covariates(found: pd.DataFrame, labels: Labels) -> Blocks:
    yield Lead(covariates_finding(found, labels))
    yield Table("Covariates one by one", weighed_table(found, labels))
    yield Note(
        "Each covariate is tried alone, against hidden risks, contagion and a trend. The effect is that of one "
        f"standard deviation, in the same {labels.period}. “Clear” allows for the number of covariates that were tried."
    )


def covariates_by_criteria(title: str, comparison: Comparison, labels: Labels) -> Blocks:
    yield Table(title, covariate_comparison(comparison, labels))
    yield Note(WALD_ASSUMES)
    for key, reason in comparison.skipped.items():
        yield Caution(f"{labels.term(key)}: {labels.in_words(reason)}")
    yield Folded("Effects and p-values", Table(f"{title}, detail", covariate_details(comparison, labels)))
