"""The models on the shelf, as tables."""

from collections.abc import Mapping

import pandas as pd

from mspllar.analysis.computing.assembly import Inputs
from mspllar.analysis.tables import fit_tables
from mspllar.analysis.words.digits import within
from mspllar.analysis.words.labels import Labels
from mspllar.studies.latex import CRITERIA
from mspllar.studies.side_by_side import SideBySide


def differences(compared: Mapping[str, Inputs]) -> pd.DataFrame:
    """The settings in which the models differ."""
    table = pd.DataFrame(
        {name: fit_tables.settings(inputs.with_settings(average=False))["Value"] for name, inputs in compared.items()}
    )
    return table[table.nunique(axis=1) > 1].rename_axis("Setting")


def criteria(found: SideBySide) -> pd.DataFrame:
    headings = {"parameters": "Parameters"} | CRITERIA
    table = fit_tables.headed(found.table, headings).dropna(axis=1, how="all")
    return table.assign(Converged=found.table.converged.map({True: "Yes", False: "No"})).rename_axis("Model")


def _in_words(table: pd.DataFrame, found: SideBySide) -> pd.DataFrame:
    return fit_tables.by_parameter(table, Labels(), found.terms)


def coefficients(found: SideBySide) -> pd.DataFrame:
    """With all their digits."""
    table, words = found.coefficients, {"estimate": "estimate", "std_error": "std. error", "note": "note"}
    return _in_words(table.set_axis([f"{model}: {words[part]}" for model, part in table.columns], axis=1), found)


def printed_coefficients(found: SideBySide) -> pd.DataFrame:
    def cell(row: pd.Series) -> str:
        if pd.isna(row.estimate):
            return "–"
        margin = 2 * row.std_error
        return f"{within(row.estimate, margin)} ({row.note if pd.notna(row.note) else within(row.std_error, margin)})"

    table = found.coefficients
    return _in_words(pd.DataFrame({model: table[model].apply(cell, axis=1) for model in found.results}), found)


def probabilities(found: SideBySide, labels: Labels) -> pd.DataFrame:
    table = found.smoothed_probabilities
    return fit_tables.by_period(
        table.set_axis([f"Probability of regime {j}: {model}" for model, j in table.columns], axis=1), labels
    )
