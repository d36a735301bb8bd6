"""Sentences about how far the regimes can be relied on, and what drives the switching between them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mspllar.analysis.computing.assembly import regimes_in_doubt
from mspllar.analysis.words.digits import within
from mspllar.analysis.words.labels import Labels
from mspllar.analysis.words.regime_names import regime_phrase, seen_regimes
from mspllar.inference.inference import FIXED
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.models.fit import Fit
from mspllar.models.switching import Result
from mspllar.text import listed


def is_driven(result: Fit) -> bool:
    """Whether covariates act on the switching."""
    return bool(result.data.drivers) and result.k_regimes > 1


def fixed_in(result: Result, terms: Sequence[str]) -> pd.Series:
    """By regime, whether all these terms are fixed."""
    fixed = [[result.missing_errors.get(label) == FIXED for label in result.labels_of(term)] for term in terms]
    return pd.Series(np.all(fixed, axis=0), range(1, result.k_regimes + 1))


def wald_caution(result: Result) -> str:
    spurious = result.estimator == "ml" and result.k_regimes > 1
    return " That rests on Wald tests, which claim too much when the regimes are uncertain." if spurious else ""


def distrusted(title: str, question: str) -> str:
    return (
        f"{title}: BIC prefers one regime, so maximum likelihood cannot be trusted on {question}. "
        "Try the Bayesian estimator."
    )


def switching_effects(result: Result) -> pd.DataFrame:
    """Of the moves between regimes that were seen. `clear` shares the 5% among all of them."""
    table, seen = result.switching_effects().reset_index(), seen_regimes(result)
    table = table[table["from"].isin(seen) & table.to.isin(seen)]
    return table.assign(clear=(table.p_value < SIGNIFICANCE / max(len(table), 1)) & (not regimes_in_doubt(result)))


def switching(result: Result, labels: Labels, name: str) -> str:
    if result.k_regimes == 1:
        return f"{labels.term(name)}: with one regime there is no switching for it to act on."
    if regimes_in_doubt(result):
        return distrusted(labels.term(name), "what drives the switching")
    table = switching_effects(result)
    table = table[table.covariate == name]
    ends = list(zip(table["from"], table.to, strict=True))
    table = table.assign(move=[f"from {regime_phrase(result, i)} to {regime_phrase(result, j)}" for i, j in ends])
    changes = [
        f"{within(row.estimate, row.estimate - row.lower)} times the odds of moving {row.move}"
        for row in table[table.clear].itertuples()
    ]
    clauses = [f"one standard deviation more goes with {listed(changes)}"] if changes else []
    fixed = np.array([result.missing_errors.get(f"tvtp.{name}[{i},{j}]") == FIXED for i, j in ends], bool)
    groups = {
        "no clear effect on": ~table.clear & table.p_value.notna(),
        "no standard error, and so no test, for": table.p_value.isna() & ~fixed,
        "fixed, not estimated, for": fixed,
    }
    for words, chosen in groups.items():
        if chosen.any():
            moves = "the switching between regimes" if chosen.all() else f"the move {listed(table.move[chosen])}"
            clauses.append(f"{words} {moves}")
    findings = "; ".join(clauses) or "the series is hardly seen to switch, so nothing can be said of what drives that"
    return f"{labels.term(name)}: {findings}.{wald_caution(result) if changes else ''}"
